import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { clearUnusedAttachments } from "../../src/dialects/agent-protocol/attachments.ts";
import { pdf, SCAN } from "../support/documents.ts";
import { startHangar } from "../support/hangar.ts";
import { appOf, importApp, toolOf } from "../support/imports.ts";
import { freePort, until } from "../support/machine.ts";
import { call, gate, refuse, say } from "../support/model.ts";
import { useHangar } from "../support/suites.ts";
import { OPEN_LOOPBACK, startService } from "../tools/support.ts";
import { eventsIn, identity, refusal, serveApp, text } from "./support.ts";

const world = useHangar(async () => ({ ...OPEN_LOOPBACK, HANGAR_PORT: String(await freePort()) }));
const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg==",
  "base64",
);
let app: Awaited<ReturnType<typeof serveApp>>;
let service: Awaited<ReturnType<typeof startService>>;
let silent: ReturnType<typeof service.route>;

const number = { type: "number", required: true };
const shop = (systemPrompt, second = "Clerk") => ({
  tools: [
    toolOf(
      "Till",
      { name: "add", inputFields: { a: number, b: number }, callCode: "return data.a + data.b;" },
      { name: "fail", callCode: 'throw new Error("out of paper");' },
      { name: "refund", requiresApproval: true },
      { name: "pay", url: silent.url, callCode: undefined },
    ),
  ],
  agent: appOf("Shop", { systemPrompt, tools: [{ ref: "Till" }] }, { name: second, systemPrompt: "Keep the books." }),
});

let sessions = 0;
const newSession = (userReference = "alice") => ({ sessionReference: `session ${++sessions}`, userReference });
const lastAsked = () => JSON.stringify(world.model.requests.at(-1).body);
/** What the model is sent for one more message. */
async function askedFor(names, fields = {}, client = app) {
  expect((await client.execute(names, world.model.script(say("Fine.")), fields)).body.output).toEqual(text("Fine."));
  return lastAsked();
}

beforeAll(async () => {
  service = await startService();
  silent = service.route(() => new Promise(() => {}));
  app = await serveApp(world.hangar, shop("First edition."));
});
afterAll(() => service.close());

describe("a run", () => {
  test("answers with its session's history and metadata, and with no other session's", async () => {
    const names = newSession();
    const { body } = await app.execute(names, "my word is heron", { metaData: { plan: "gold" }, isAsync: "false" });
    expect(body).toEqual({
      messageId: expect.stringMatching(/^msg-/),
      output: text(expect.stringContaining("my word is heron")),
      sessionInfo: expect.objectContaining({
        ...names,
        status: "idle",
        appId: app.appId,
        runId: expect.stringMatching(/^r-/),
      }),
    });
    expect(await askedFor(names, { metadata: { seat: 4 } })).toMatch(/gold.*seat.*heron/);
    expect((await app.read(names)).body.session.metadata).toEqual({ plan: "gold", seat: 4 });
    expect(await askedFor(newSession("bob"))).not.toMatch(/heron|gold/);
    expect(lastAsked()).not.toContain('"name":"question"');

    const { sessionId } = body.sessionInfo;
    const { id } = await world.hangar.get(`/api/public/apps/${app.appId}`);
    expect(await world.hangar.agent(id).messages(sessionId)).toHaveLength(4);
  });

  const working = () =>
    world.model.script(
      (reply) =>
        reply
          .text("Let me ")
          .text("add.")
          .tools([["hangar_add", { a: 2, b: 3 }]])
          .finish("tool_calls"),
      (reply) => reply.text("It ").text("is ").text("5.").finish(),
    );

  test.for(["tokens", "messages"])("streams %s, and ends with the whole answer", async (streamMode) => {
    const fields = { stream: { enable: "true", streamMode }, debug: { enable: true } };
    const events = eventsIn(await app.execute(newSession(), working(), fields));
    const pieces = events.flatMap(({ output = [] }) => output.map(({ content }) => content));

    expect(events.map(({ eventIndex }) => eventIndex)).toEqual([...events.keys()]);
    expect(events.filter(({ messageId }) => !messageId)).toEqual([]);
    expect(events[0].sessionInfo).toMatchObject({ status: "busy", userReference: "alice" });
    expect(events.at(-1)).toMatchObject({
      isLastEvent: true,
      sessionInfo: { status: "idle", output: text("Let me add.\n\nIt is 5.") },
    });
    if (streamMode === "tokens") expect(pieces.join("")).toBe("Let me add.\n\nIt is 5.");
    else expect(pieces).toEqual(["Let me add.", "It is 5."]);
    expect(events.flatMap(({ debug = [] }) => debug)).toEqual([
      { type: "thought", content: 'Called add with {"a":2,"b":3} (completed).' },
    ]);
  });

  test("streams words as they come, and goes on when its client hangs up", async () => {
    const [names, held] = [newSession(), gate("Early", " and late")];
    const response = await fetch(`${world.hangar.url}/api/v2/apps/${app.appId}/environments/draft/runs/execute`, {
      method: "POST",
      headers: { "x-api-key": app.key },
      body: JSON.stringify({
        sessionIdentity: identity(names),
        input: text(world.model.script(held)),
        stream: { enable: true },
      }),
    });
    let raw = "";
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream()))
      if ((raw += chunk).includes("Early")) break;
    const { runId } = eventsIn({ raw })[0].sessionInfo;
    expect((await app.status(runId, names)).body.run.status).toBe("running");
    expect((await app.read(names)).body.session.status).toBe("busy");
    held.open();
    await expect
      .poll(async () => (await app.status(runId, names)).body.run.kwargs.output)
      .toEqual(text("Early and late"));
  });

  test("gives the model's reasoning only when asked for thoughts", async () => {
    const thinking = (reply) => {
      reply
        .text("")
        .response.write(
          `data: ${JSON.stringify({ choices: [{ index: 0, delta: { reasoning_content: "Hmm." } }] })}\n\n`,
        );
      reply.text("Yes.").finish();
    };
    const debugOf = async (debug) =>
      (await app.execute(newSession(), world.model.script(thinking), { debug })).body.debug;
    expect(await debugOf({ enable: true, debugMode: "thoughts" })).toEqual([{ type: "thought", content: "Hmm." }]);
    expect(await debugOf({ enable: false, debugMode: "thoughts" })).toBeUndefined();
  });

  test("that fails says why in a reply and in a stream, and the next one works", async () => {
    const [names, failing] = [newSession(), () => world.model.script(refuse(400, "no such luck"))];
    const error = { code: "RUN_FAILED", message: expect.stringContaining("no such luck") };
    expect(await app.execute(names, failing())).toMatchObject({ status: 502, body: { error } });
    const events = eventsIn(await app.execute(names, failing(), { stream: { enable: true } }));
    expect(events.at(-1)).toMatchObject({ isLastEvent: true, sessionInfo: { status: "error" }, error });
    expect((await app.read(names)).body.session.status).toBe("error");
    await askedFor(names);
  });

  test("that is asynchronous calls back until it is heard, and shows its status to its owner alone", async () => {
    const [names, held] = [newSession(), gate()];
    const receiver = service.route(({ response }, count) => void response.writeHead(count === 1 ? 503 : 204).end());
    const message = world.model.script(held);
    const { body } = await app.execute(names, message, {
      isAsync: true,
      callbackUrl: receiver.url,
      callbackToken: "tok-5511",
    });
    const queued = (await app.execute(names, "next", { isAsync: true })).body;
    const run = async ({ runId } = body) => (await app.status(runId, names)).body.run;
    expect(body.status).toBe("processing");
    await until(() => held.reached);
    expect([(await run()).status, (await run(queued)).status]).toEqual(["running", "pending"]);

    const bobs = (await app.open(newSession("bob"))).body.session;
    for (const other of [{ userReference: "bob" }, { sessionId: bobs.sessionId }, { ...names, userReference: "bob" }]) {
      expect(refusal(await app.status(body.runId, other))).toBe("403 not_session_owner");
    }

    held.open();
    await until(async () => (await run()).callback.status === "delivered");
    expect(await run()).toMatchObject({
      _id: body.runId,
      status: "success",
      kwargs: { input: text(message), output: text("done") },
    });
    expect(receiver.requests.map(({ headers }) => headers.authorization)).toEqual([
      "Bearer tok-5511",
      "Bearer tok-5511",
    ]);
    expect(JSON.parse(receiver.requests[1].body)).toMatchObject({
      output: text("done"),
      sessionInfo: { runId: body.runId },
    });
    expect(world.hangar.logs.join()).not.toContain("tok-5511");
  });

  test("fails when its session is terminated", async () => {
    const [names, held] = [newSession(), gate()];
    const waiting = app.execute(names, world.model.script(held));
    await until(() => held.reached);
    await app.terminate(names);
    expect((await waiting).body.error.message).toBe("The session was terminated.");
  });

  test("that needs an approval waits for a member's", async () => {
    const waiting = app.execute(newSession(), world.model.script(call("hangar_refund", {}), say("Refunded.")));
    const agent = world.hangar.agent((await world.hangar.get(`/api/public/apps/${app.appId}`)).id);
    await agent.reply(await agent.nextPermission(), "once");
    expect((await waiting).body.output).toEqual(text("Refunded."));
  });
});

describe("invoking", () => {
  test("a tool calls no model, and the conversation then knows of it", async () => {
    const [names, before] = [newSession(), world.model.requests.length];
    expect((await app.invoke(names, "add", { a: 1200, b: 34 })).body.output).toEqual(text("1234"));
    const events = eventsIn(
      await app.invoke(names, "add", { arguments: { a: 1, b: 1 } }, { stream: { enable: true } }),
    );
    expect(events.map(({ output, sessionInfo }) => output ?? sessionInfo.status)).toEqual(["busy", text("2"), "idle"]);
    expect(world.model.requests).toHaveLength(before);
    expect(await askedFor(names)).toContain("gave: 1234");
    expect((await askedFor(names)).match(/gave: 1234/g)).toHaveLength(1);
  });

  test.for([
    ["add", { a: 1 }, 400, "b: is required"],
    ["fail", {}, 502, "out of paper"],
    ["refund", {}, 403, "needs approval"],
    ["bash", {}, 404, "It has: add, fail, refund, pay."],
  ])("the tool %s with %j gives %i", async ([name, input, status, cause]) => {
    const reply = await app.invoke(newSession(), name, input);
    expect([reply.status, reply.body.error.message]).toEqual([status, expect.stringContaining(cause)]);
  });

  test("a persona gives it the conversation so far", async () => {
    const names = newSession();
    await app.execute(names, "my order is 4417");
    const as = (name) => ({ invoke: { tasks: [{ type: "agent", name }] } });
    expect(await askedFor(names, as("Clerk"))).toMatch(/Keep the books.*4417/);
    expect(await askedFor(names)).toContain("First edition.");
    expect((await app.execute(names, "hello", as("Cook"))).body.error.message).toContain("It has: default, Clerk.");
  });
});

describe("attachments", () => {
  const upload = async (name, content, user = "alice") => (await app.upload(user, name, content)).body.fileId;
  const including = (...includeFiles) => ({ Attachments: { enable: "true", includeFiles } });

  test("reach the model from when they are included until they are excluded or deleted", async () => {
    const names = newSession();
    const { body } = await app.upload("alice", "Café.PDF", pdf(["The safe opens with 7731."]));
    expect(body).toMatchObject({ fileName: "Café.PDF", mimeType: "application/pdf", extension: "pdf" });
    const picture = await upload("dot.jpg", PNG);
    const notes = await upload("notes.txt", Buffer.from("\ufeffcrème brûlée\r\n", "utf16le"));
    const everything = /7731.*data:image\/png;base64,iVBOR.*crème brûlée/;

    expect(await askedFor(names)).not.toContain("7731");
    expect(await askedFor(names, including(body.fileId, picture, notes))).toMatch(everything);
    expect(await askedFor(names)).toMatch(everything);
    expect(await askedFor(newSession())).not.toContain("7731");

    expect((await app.request("DELETE", `/attachments/${notes}`, names)).body.success).toBe("true");
    const asked = await askedFor(names, { attachments: { excludeFiles: [body.fileId] } });
    expect([/7731|brûlée/.test(asked), asked.includes("iVBOR")]).toEqual([false, true]);
    expect((await app.read(names)).body.session.attachments).toEqual([
      { fileId: body.fileId, isActive: false, fileName: "Café.PDF", mimetype: "application/pdf" },
      { fileId: picture, isActive: true, fileName: "dot.jpg", mimetype: "image/png" },
    ]);
  });

  test("of another user or app can be neither included nor deleted", async () => {
    const [fileId, bob] = [await upload("mine.txt", "Alice's own."), newSession("bob")];
    await app.open(bob);
    expect(refusal(await app.execute(bob, "read it", including(fileId)))).toBe("403 not_file_owner");
    for (const query of ["userReference=bob", `sessionReference=${bob.sessionReference}`]) {
      expect(refusal(await app.request("DELETE", `/attachments/${fileId}?${query}`))).toBe("403 not_file_owner");
    }
    const other = await serveApp(world.hangar, { agent: appOf("Other shop", {}) });
    expect(refusal(await other.execute(newSession(), "read it", including(fileId)))).toBe("404 attachment_not_found");
  });

  test.for([
    ["run.exe", () => "MZ", "400 file_type_refused"],
    ["../up.txt", () => "Hello.", "400 invalid_filename"],
    ["empty.txt", () => "", "400 empty_document"],
    ["scan.pdf", () => pdf([SCAN]), "400 scanned_document"],
    ["fake.png", () => "<svg/>", "400 broken_picture"],
    ["long.txt", () => "word ".repeat(90_000), "400 too_many_tokens"],
    ["huge.txt", () => Buffer.alloc(26 * 1024 * 1024, "a"), "413 file_too_large"],
  ])("refuse %s", async ([name, content, outcome]) => {
    expect(refusal(await app.upload("alice", name, content()))).toBe(outcome);
  });

  test("are limited together, and cleared after a day outside any open session", async () => {
    const names = newSession("carol");
    const [kept, dropped] = await Promise.all(
      ["a", "b"].map((name) => upload(`${name}.txt`, "word ".repeat(50_000), "carol")),
    );
    expect(refusal(await app.execute(names, "read", including(kept, dropped)))).toBe("400 too_many_attachments");
    await askedFor(names, including(kept));
    await clearUnusedAttachments(world.hangar.server.services.db, Date.now() + 86_400_001);
    expect(world.hangar.query("select id from attachments where user = 'carol'")).toEqual([{ id: kept }]);
  });
});

test("draft follows each import with its history, and a pinned session keeps its version through a rollback", async () => {
  const { hangar } = world;
  const pin = (version) => hangar.request("PUT", `/api/public/apps/${app.appId}/environments/prod`, { version });
  const [prod, drafting, early, late] = [app.in("prod"), newSession(), newSession(), newSession()];
  await pin(1);
  await app.execute(drafting, "my word is plover");
  await prod.open(early);

  await importApp(hangar, shop("Second edition.", "Porter"));
  await pin(2);
  await prod.open(late);
  expect(await askedFor(drafting)).toMatch(/Second edition.*plover/);
  expect(await askedFor(early, {}, prod)).toContain("First edition.");

  await pin(1);
  const unknown = await prod.execute(late, "hello", { invoke: { tasks: [{ type: "agent", name: "Clerk" }] } });
  expect(unknown.body.error.message).toContain("It has: default, Porter.");
  expect(await askedFor(newSession(), {}, prod)).toContain("First edition.");
});

test("after a restart a run ends and calls back, and a tool call that was cut short is not made again", async () => {
  const [receiver, { hangar, model }] = [service.route(), world];
  const [names, later, held] = [newSession(), { isAsync: true, callbackUrl: receiver.url }, gate()];
  const asked = (await app.execute(names, model.script(held), later)).body;
  await until(() => held.reached);
  const paid = (await app.invoke(names, "pay", {}, later)).body;
  await until(() => silent.requests.length);

  await hangar.stop();
  world.hangar = await startHangar(hangar.environment);
  held.open();
  const heard = ({ runId }) =>
    until(() => receiver.requests.map(({ body }) => JSON.parse(body)).find((one) => one.sessionInfo.runId === runId));
  expect(await heard(asked)).toMatchObject({ output: text("done"), sessionInfo: { status: "idle" } });
  expect((await heard(paid)).error.message).toContain("The server stopped while the tool ran.");
  expect(silent.requests).toHaveLength(1);
});
