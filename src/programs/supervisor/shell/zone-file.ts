const WEEK = 7 * 86_400;
/** The times that fit into the first version of the format: 1970 to January 2038. */
const LAST_TIME = 2 ** 31 - 1;

/** Returns how many seconds the zone is ahead of UTC at a time. */
function offsetsOf(timeZone: string): (time: number) => number {
  const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
  return (time) => {
    const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)/.exec(format.format(time * 1000)) ?? [];
    return (sign === "-" ? -60 : 60) * (Number(hours) * 60 + Number(minutes));
  };
}

function changesOf(timeZone: string): { time: number; offset: number }[] {
  const offsetAt = offsetsOf(timeZone);
  let current = offsetAt(0);
  const changes = [{ time: 0, offset: current }];
  for (let end = WEEK; end < LAST_TIME; end += WEEK) {
    if (offsetAt(end) === current) continue;
    let [before, after] = [end - WEEK, end];
    while (after - before > 1) {
      const middle = Math.floor((before + after) / 2);
      if (offsetAt(middle) === current) before = middle;
      else after = middle;
    }
    current = offsetAt(after);
    changes.push({ time: after, offset: current });
  }
  return changes;
}

/** Such as +0530, with the NUL that ends it. */
function nameOf(offset: number): string {
  const hoursAndMinutes = new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16).replace(":", "");
  return `${offset < 0 ? "-" : "+"}${hoursAndMinutes}\0`;
}

function int32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

/** A zone as the C library reads it (TZif, RFC 8536), from the rules that Node.js carries. */
export function zoneFile(timeZone: string): Buffer {
  const changes = changesOf(timeZone);
  const offsets = [...new Set(changes.map(({ offset }) => offset))];
  const names = offsets.map(nameOf).join("");
  const counts = [0, 0, 0, changes.length, offsets.length, names.length];
  return Buffer.concat([
    Buffer.from("TZif".padEnd(20, "\0")),
    ...counts.map(int32),
    ...changes.map(({ time }) => int32(time)),
    Buffer.from(changes.map(({ offset }) => offsets.indexOf(offset))),
    ...offsets.flatMap((offset) => [int32(offset), Buffer.from([0, names.indexOf(nameOf(offset))])]),
    Buffer.from(names),
  ]);
}
