/** Spaces that look like the one on the keyboard. macOS puts one before "PM" in the name of every screenshot. */
const ODD_SPACES = /[\u00a0\u2000-\u200a\u202f\u205f]/g;
/** Marks of direction and width, which show as nothing. The joiners stay: they change how letters and emoji look. */
const UNSEEN = /[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]/g;

/** A file's name as a person who sees it would type it. macOS sends "é" as two characters, and keyboards as one. */
export const asTyped = (name: string) => name.replace(UNSEEN, "").replace(ODD_SPACES, " ").normalize("NFC").trim();

/** Browsers, curl and most libraries send a quote in a form's file name as %22, and leave a real % as it is. */
export const withQuotes = (name: string) => name.replaceAll("%22", '"');
