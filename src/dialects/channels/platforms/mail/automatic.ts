import type { ParsedMail } from "mailparser";
import { headerValues } from "./headers.ts";

const ANY = /^/;

/** The marks of RFC 3834, and those that mail programs used before it. */
const MARKS = {
  "auto-submitted": /^(?!no\b)./i,
  "return-path": /^< ?>$/,
  "content-type": /^multipart\/report/i,
  precedence: /^(bulk|junk|list|auto[_-]reply)/i,
  "x-auto-response-suppress": /\b(all|oof|autoreply)\b/i,
  "x-autoreply": ANY,
  "x-autorespond": ANY,
  "x-failed-recipients": ANY,
  "list-id": ANY,
  "list-unsubscribe": ANY,
};

const UNREAD_ADDRESS = /^(mailer-daemon|postmaster|(do[-_.]?not|no)[-_.]?reply|bounces?)([-+_.][^@]*)?@/i;

/** Only as a prefix with a colon: a person may well ask about "out of office rules". */
const SUBJECT =
  /^(auto(matic)?[ -]?(reply|response)|out of (the )?office( auto-?reply| reply)?|undeliverable|automatische antwort|abwesenheitsnotiz|réponse automatique|respuesta automática|risposta automatica|resposta automática|automatisch antwoord) ?:/i;

/** Whether a program sent this mail, so that an answer to `recipient` would go unread or start a loop. */
export const isAutomatic = (mail: ParsedMail, recipient: string) =>
  Object.entries(MARKS).some(([name, mark]) => headerValues(mail, name).some((value) => mark.test(value))) ||
  UNREAD_ADDRESS.test(recipient) ||
  SUBJECT.test(mail.subject ?? "");
