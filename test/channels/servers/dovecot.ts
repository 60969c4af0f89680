import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { ImapFlow } from "imapflow";
import { freePort, temporaryFolder, until } from "../../support/machine.ts";

const PROGRAM = "/usr/sbin/dovecot";
const NOBODY = 65_534;

export const hasDovecot =
  existsSync("/usr/lib/dovecot/imap") && execFileSync(PROGRAM, ["--version"]).toString().startsWith("2.3");

function configOf(folder, port, password) {
  const { uid, gid, username } = userInfo();
  // Dovecot refuses to read mail as root, and anyone else cannot switch users.
  const group = execFileSync("id", ["-gn"]).toString().trim();
  const users = `default_internal_user = ${username}\ndefault_login_user = ${username}\ndefault_internal_group = ${group}`;
  return `
    base_dir = ${folder}/run
    state_dir = ${folder}/state
    log_path = ${folder}/log
    protocols = imap
    listen = 127.0.0.1
    ssl = no
    auth_failure_delay = 0
    mail_location = maildir:~/mail
    mail_fsync = never
    first_valid_uid = 1
    ${uid === 0 ? "" : users}
    passdb {
      driver = static
      args = password=${password} nodelay=y
    }
    userdb {
      driver = static
      args = uid=${uid || NOBODY} gid=${uid ? gid : NOBODY} home=${folder}/homes/%u
    }
    service anvil {
      chroot =
      unix_listener anvil-auth-penalty {
        mode = 0
      }
    }
    service imap-login {
      chroot =
      inet_listener imap {
        port = ${port}
      }
    }
  `;
}

/** A real IMAP server, on which every name is an account with this password. */
export async function startDovecot(password) {
  const [folder, port] = [temporaryFolder(), await freePort()];
  mkdirSync(join(folder, "homes"));
  chmodSync(folder, 0o755);
  chmodSync(join(folder, "homes"), 0o777);
  writeFileSync(join(folder, "dovecot.conf"), configOf(folder, port, password));
  const server = spawn(PROGRAM, ["-F", "-c", join(folder, "dovecot.conf")], { stdio: ["ignore", "ignore", "inherit"] });
  const exited = once(server, "exit");

  async function withMailbox(user, use) {
    const imap = new ImapFlow({
      host: "127.0.0.1",
      port,
      secure: false,
      auth: { user, pass: password },
      logger: false,
    });
    await imap.connect();
    await imap.mailboxOpen("INBOX");
    return Promise.resolve(use(imap)).finally(() => imap.logout());
  }
  const answers = () => withMailbox("probe", () => true).catch(() => false);
  await until(async () => server.exitCode !== null || (await answers()));
  if (server.exitCode !== null) throw new Error("Dovecot did not start.");

  return {
    port,
    withMailbox,
    /** As a restore from a backup does, this gives the mail new UIDs. */
    renumber(user) {
      for (const name of ["dovecot-uidlist", "dovecot.index", "dovecot.index.log", "dovecot.index.cache"]) {
        rmSync(join(folder, "homes", user, "mail", name), { force: true });
      }
    },
    async close() {
      server.kill();
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
