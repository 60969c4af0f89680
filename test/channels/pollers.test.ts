import { afterEach, describe, expect, onTestFinished, test } from "vitest";
import { callPlatform } from "../../src/dialects/channels/http.ts";
import { getAdapter } from "../../src/dialects/channels/registry.ts";
import { until } from "../support/machine.ts";
import startGmail from "./peers/gmail.ts";
import startDrive from "./peers/google-workspace.ts";
import startOdoo from "./peers/odoo-events.ts";
import { googleError } from "./servers/google.ts";
import { letter } from "./servers/letters.ts";
import { AGENT_PARTNER, AGENT_UID, NOTE_SUBTYPE } from "./servers/odoo.ts";
import { post, useChannels } from "./world.ts";

const world = useChannels({ gmail: startGmail, "google-workspace": startDrive, "odoo-events": startOdoo });
const channels = [];
afterEach(() => Promise.all(channels.splice(0).map((channel) => channel.delete())));

/** With no target each event is answered by a notice, which takes the same way out as an agent's answer. */
async function open(type, config = {}) {
  channels.push(await world.addChannel(type, config, null));
  return channels.at(-1);
}
const textsOf = async (channel, count) => (await channel.settled(count)).map(({ text }) => text);
const errorOf = (channel) => until(async () => (await channel.read()).health.error);
const intercept = (handle) => onTestFinished(world.peers.gmail.google.intercept(handle));
const HOURLY = { checkInterval: 60 };
const rested = (channel) =>
  until(
    () =>
      world.hangar.query(
        "select 1 from channelInstances where id = ? and dueAt > ?",
        channel.id,
        Date.now() + 60_000,
      )[0],
  );

/** Calls an adapter as the outbox does, for a reply that only an agent could give. */
function sendWithFile(type, to, content) {
  const [adapter, { settings, outbound }] = [getAdapter(type), world.hangar.server.services];
  const channel = {
    config: adapter.config.parse(world.peers[type].config),
    settings,
    http: (url, request) => callPlatform(outbound, url, request),
    cached: async (_, make) => (await make()).value,
  };
  const files = [{ name: "totals.csv", mediaType: "text/csv", content: Buffer.from(content) }];
  return adapter.send(channel, to, { id: "a".repeat(24), kind: "answer", text: "Größe", markdown: "**Größe**", files });
}

describe("gmail", () => {
  const put = async (text, fields = {}, labels?) =>
    world.peers.gmail.put(await letter({ subject: "", text, ...fields }), labels);

  test("an empty mailbox's first mail is answered in its Gmail thread", async () => {
    const channel = await open("gmail");
    const { threadId } = await put("First", { messageId: "<first@example.com>" });
    expect(await textsOf(channel, 1)).toEqual(["First"]);
    expect(await world.peers.gmail.sent()).toMatchObject([{ threadId, inReplyTo: "<first@example.com>" }]);
  });

  test("history is read to its last page, without earlier mail, spam or our own", async () => {
    await put("Earlier");
    const channel = await open("gmail", HOURLY);
    await rested(channel);
    for (let count = 0; count < 101; count++) await put("News", { headers: { Precedence: "bulk" } });
    await put("Spam", {}, ["SPAM"]);
    await put("Ours", {}, ["INBOX", "SENT"]);
    await put("Last");
    await channel.edit();
    expect(await textsOf(channel, 1)).toEqual(["Last"]);
  });

  test("when the history has expired, what came meanwhile is found by its date", async () => {
    await put("Earlier");
    intercept(({ url }) => url.pathname.endsWith("/history") && googleError(404, "notFound"));
    const channel = await open("gmail", HOURLY);
    await rested(channel);
    await put("One");
    await put("Two");
    await channel.edit();
    expect(await textsOf(channel, 2)).toEqual(["One", "Two"]);
  });

  test("a large reply goes to the upload endpoint, with its thread", async () => {
    const uploads = [];
    intercept(({ url, body }) => url.search === "?uploadType=multipart" && uploads.push(String(body)) && {});
    const to = { to: "ann@example.com", subject: "Totals", references: [], root: "0", threadId: "t1" };
    await sendWithFile("gmail", to, "1,2\n".repeat(200_000));
    expect(uploads).toEqual([expect.stringMatching(/{"threadId":"t1"}.*message\/rfc822.*totals\.csv/s)]);
  });

  test("a revoked refresh token is named", async () => {
    expect(await errorOf(await open("gmail", { refreshToken: "gone" }))).toContain("invalid_grant");
  });
});

describe("google-workspace", () => {
  const drive = () => world.peers["google-workspace"];
  const namesOf = async (channel, count) =>
    (await textsOf(channel, count)).map((text) => /^File updated: (.*) at https:/.exec(text)[1]);

  test("new, changed and moved files of the chosen types are passed on, and our own never", async () => {
    const { addFolder, upload, answersIn, google } = drive();
    const [folder, elsewhere] = [await addFolder(), await addFolder()];
    const moved = await upload(elsewhere, "moved.txt", "x");
    const earlier = await upload(folder, "earlier.txt", "x");
    const channel = await open("google-workspace", {
      folderId: `https://drive.google.com/drive/folders/${folder}?usp=sharing`,
      fileTypes: ".TXT, docx",
    });
    await upload(folder, "photo.png", "x");
    await upload(folder, "Plan", "x", "application/vnd.google-apps.document");
    expect(await channel.settled()).toMatchObject([{ files: ["Plan.md"] }]);

    await google.call("PATCH", `/drive/v3/files/${moved.id}?addParents=${folder}&removeParents=${elsewhere}`, {});
    await google.call("PATCH", `/drive/v3/files/${earlier.id}`, { name: "renamed.txt" });
    expect((await namesOf(channel, 3)).sort()).toEqual(["Plan", "moved.txt", "renamed.txt"]);
    await upload(folder, "last.txt", "x");
    expect(await namesOf(channel, 4)).toHaveLength(4);
    expect((await answersIn(folder)).map(({ name }) => name)).toContain("Plan (Hangar reply).txt");
  });

  test("a listing is followed to its last page, and a reply that was renamed is still ours", async () => {
    const channel = await open("google-workspace");
    const file = (name, rest = {}) => ({
      id: name,
      name,
      mimeType: "text/plain",
      modifiedTime: "2026-01-01T00:00:00Z",
      ...rest,
    });
    const pages = {
      null: { files: [file("ours", { properties: { hangarReply: "1" } })], nextPageToken: "2" },
      2: { files: [file("theirs")] },
    };
    intercept(({ url }) => url.pathname === "/drive/v3/files" && pages[url.searchParams.get("pageToken")]);
    expect(await namesOf(channel, 1)).toEqual(["theirs"]);
  });

  test("a push notice starts a check, and the watch ends with the channel", async () => {
    const calls = [];
    intercept(
      ({ url, body }) =>
        /\/(watch|stop)$/.test(url.pathname) &&
        calls.push(JSON.parse(body)) && { resourceId: "r", expiration: String(Date.now() + 86_400_000) },
    );
    const channel = await open("google-workspace", HOURLY);
    await channel.edit({ webhookUrl: channel.webhookUrl });
    await rested(channel);
    await drive().upload(drive().config.folderId, "pushed.txt", "x");
    const [{ id, address, token }] = calls;
    expect((await post(address, "", { "x-goog-channel-token": "wrong" })).status).toBe(401);
    expect((await post(address, "", { "x-goog-channel-token": token, "x-goog-resource-state": "update" })).status).toBe(
      200,
    );
    expect(await namesOf(channel, 1)).toEqual(["pushed.txt"]);
    await channels.pop().delete();
    expect(calls.slice(1)).toEqual([{ id, resourceId: "r" }]);
  });

  test("an answer's files are saved beside it", async () => {
    const folderId = await drive().addFolder();
    await sendWithFile("google-workspace", { folderId, name: "report.pdf" }, "1,2");
    expect(Object.fromEntries((await drive().answersIn(folderId)).map(({ name, text }) => [name, text]))).toEqual({
      "report.pdf (Hangar reply).txt": "Größe",
      "totals (Hangar reply).csv": "1,2",
    });
  });

  test("a folder that does not exist is reported", async () => {
    expect(await errorOf(await open("google-workspace", { folderId: "nowhere" }))).toContain("404");
  });
});

describe("odoo-events", () => {
  const odoo = () => world.peers["odoo-events"].odoo;
  const eventsOf = async (channel, count) =>
    (await textsOf(channel, count)).map((text) => text.split("): ")[0].replace(/^Odoo | event in|\(ID: /g, ""));

  test("records that are created, changed and deleted are told apart, and each gets a note", async () => {
    const [kept, archived, deleted] = [1, 2, 3].map(() =>
      odoo().create("crm.lead", { name: "Earlier" }, 2, odoo().now() - 5000),
    );
    const channel = await open("odoo-events", { events: "Create, write, unlink" });
    odoo().write(kept, { name: "By the agent's user" }, AGENT_UID);
    odoo().write(archived, { active: false });
    const made = odoo().create("crm.lead", { name: "New", access_token: "hidden", image: "AAAA" });
    odoo().tables["crm.lead"] = odoo().tables["crm.lead"].filter((record) => record !== deleted);

    const events = [
      `write crm.lead ${kept.id}`,
      `write crm.lead ${archived.id}`,
      `create crm.lead ${made.id}`,
      `unlink crm.lead ${deleted.id}`,
    ];
    expect((await eventsOf(channel, 4)).sort()).toEqual(events.sort());
    expect(await textsOf(channel, 4)).toContain(
      `Odoo create event in crm.lead (ID: ${made.id}): {"id":${made.id},"name":"New"}`,
    );
    expect(odoo().notesOn("crm.lead", made.id)).toMatchObject([{ subtype_id: NOTE_SUBTYPE }]);
    expect(odoo().notesOn("res.partner", AGENT_PARTNER)).toMatchObject([
      { body: expect.stringContaining(`crm.lead ${deleted.id}`) },
    ]);
  });

  test("our notes start nothing, though messages are watched and a note touches its record", async () => {
    const channel = await open("odoo-events", { models: "crm.lead,mail.message" });
    const lead = odoo().create("crm.lead", { name: "New" }, 2, odoo().now() - 2000);
    odoo().onNote = (note) =>
      note.res_id === lead.id && Object.assign(lead, { write_date: note.create_date, write_uid: note.write_uid });
    await channel.settled();
    const theirs = odoo().create("mail.message", { name: "Theirs" });
    expect(await eventsOf(channel, 2)).toEqual([`create crm.lead ${lead.id}`, `create mail.message ${theirs.id}`]);
  });

  test("a change behind 2,000 others in one second is found, and so is one that commits late", async () => {
    const at = odoo().now();
    for (let count = 0; count < 2001; count++) odoo().create("sale.order", {}, 2, at);
    const channel = await open("odoo-events", { models: "sale.order" });
    const [tied, late] = [at, at - 60_000].map((time) => odoo().create("sale.order", {}, 2, time));
    expect(await eventsOf(channel, 2)).toEqual([`create sale.order ${tied.id}`, `create sale.order ${late.id}`]);
  });

  test("without /jsonrpc it signs in as the web client does, and a call to its webhook starts a check", async () => {
    odoo().externalApi = false;
    onTestFinished(() => void (odoo().externalApi = true));
    const channel = await open("odoo-events", HOURLY);
    await channel.edit({ webhookUrl: channel.webhookUrl });
    await rested(channel);
    const lead = odoo().create("crm.lead", { name: "New" });
    await post(channel.webhookUrl, {});
    await channel.settled();
    expect(odoo().notesOn("crm.lead", lead.id)).toHaveLength(1);
  });

  test("a note has its files, and is written once however often it is sent", async () => {
    for (let time = 0; time < 2; time++) await sendWithFile("odoo-events", { model: "crm.lead", id: 1 }, "1,2");
    expect(odoo().notesOn("crm.lead", 1)).toMatchObject([
      { body: "<p><strong>Größe</strong></p>\n", attachment_ids: [[0, 0, { name: "totals.csv", datas: btoa("1,2") }]] },
    ]);
  });

  test("a wrong model is named and holds up no other, and a wrong key is named", async () => {
    const channel = await open("odoo-events", { models: "no.such,product.tag" });
    expect(await errorOf(channel)).toContain("no.such: Odoo refused: Object no.such doesn't exist");
    const tag = odoo().create("product.tag", { name: "New" });
    expect(await eventsOf(channel, 1)).toEqual([`create product.tag ${tag.id}`]);
    expect(await errorOf(await open("odoo-events", { password: "wrong" }))).toContain("refused the login");
  });
});
