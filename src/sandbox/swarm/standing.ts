import type { Member } from "./manager.ts";

/** What a node is good for. Each reason finishes the sentence "The node X …". */
export interface Standing {
  /** Its sandboxes are out of reach, and not just for a moment. */
  lost?: string;
  /** It takes no new sandbox. */
  closed?: string;
  /** It is being drained. From this time on, even a sandbox that is at work must leave. */
  leaveBy?: number;
}

export interface Contact {
  /** Since when its relay has not answered. */
  silentSince: number | undefined;
  hasImage: boolean;
}

/** Longer than a node relay takes to restart. */
export const PATIENCE_MS = 30_000;

/** The one reason that the server sees to by itself. */
export const AWAITS_IMAGE = "does not have the agent image yet";

export const drainLabel = (installId: string) => `hangar.${installId}.drain`;

export const platformOf = ({ Description: { Platform } }: Member) => `${Platform.OS}/${Platform.Architecture}`;

/** Why a node could never run an agent of a server whose own node is of `platform`. */
export function unfitness(member: Member, platform: string): string | undefined {
  if (platformOf(member) !== platform) return `is ${platformOf(member)}, and the agent image is ${platform}`;
  const version = member.Description.Engine.EngineVersion ?? "";
  // An older engine would run a sandbox with all its capabilities, and say nothing.
  return Number.parseInt(version, 10) < 20 ? `runs Docker ${version}, and needs 20.10 or newer` : undefined;
}

export function standingOf(
  member: Member,
  { silentSince, hasImage }: Contact,
  { installId, platform, now }: { installId: string; platform: string; now: number },
): Standing {
  const { Availability, Labels } = member.Spec;
  const drain = Labels?.[drainLabel(installId)];
  const leaving = drain === undefined ? {} : { leaveBy: Date.parse(drain) || 0 };
  const lose = (lost: string) => ({ ...leaving, lost, closed: lost });

  if (member.Status.State === "down") return lose("is down");
  if (Availability === "drain") return lose('has the availability "drain" in Swarm');
  if (silentSince !== undefined) {
    const reason = "has a node relay that does not answer";
    return now - silentSince >= PATIENCE_MS ? lose(reason) : { ...leaving, closed: reason };
  }
  if (drain !== undefined) return { ...leaving, closed: "is drained" };
  if (Availability === "pause") return { closed: 'has the availability "pause" in Swarm' };
  const closed = unfitness(member, platform) ?? (hasImage ? undefined : AWAITS_IMAGE);
  return closed ? { closed } : {};
}
