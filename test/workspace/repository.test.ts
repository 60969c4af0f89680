import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { Readable } from "node:stream";
import { buffer, json, text } from "node:stream/consumers";
import { createEmulator } from "emulate";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createOutbound } from "../../src/platform/outbound.ts";
import { readDiff } from "../../src/workspace/git/diff.ts";
import { forgeOf } from "../../src/workspace/git/forges.ts";
import { onlyTo } from "../../src/workspace/git/push-guard.ts";
import { clone } from "../../src/workspace/git/scripts.ts";
import { PASSWORD, startGitHost } from "../support/git.ts";
import { freePort, temporaryFolder } from "../support/machine.ts";
import { bash } from "../support/model.ts";
import { closedAfter, useHangar } from "../support/suites.ts";
import { sh } from "./support.ts";

const world = useHangar({ HANGAR_ALLOW_PRIVATE_HOSTS: "127.0.0.1" });
let host;
beforeAll(async () => {
  host = await startGitHost();
  await world.hangar.post("/secrets", { key: "GIT_TOKEN", value: `${PASSWORD}\n` });
});
afterAll(() => host.close());

const create = (repository, fields = {}, client = world.hangar) =>
  client.request("POST", "/agents", {
    name: "test",
    repository: { url: host.url, secret: "GIT_TOKEN", ...repository },
    ...fields,
  });

describe("a cloned repository", () => {
  let agent;
  const refused = async (verb, body) => (await world.hangar.request("POST", `${agent.path}/${verb}`, body)).body;

  beforeAll(async () => {
    agent = await world.hangar.createAgent({
      // Without .git, which the host adds by a redirect.
      repository: { url: `${host.origin}/acme/shop`, secret: "GIT_TOKEN", provider: "github" },
      setup: "true\r\ncat README.md >setup.log\r\n",
      network: { mode: "none" },
      initialPrompt: world.model.script(bash("cat setup.log; git branch --show-current; echo token:$GIT_TOKEN")),
    });
  });

  test("is there and set up before the first message, without its credential", async () => {
    expect((await agent.ended({ runId: agent.created.initialRunId })).output).toBe("A shop\nmain\ntoken:\n");
    await agent.upload("brief.txt", "not for the repository");
    expect(await world.hangar.get(`${agent.path}/diff`)).toEqual({ files: [], truncated: false });
    expect(await agent.act("commit", { message: "Nothing" })).toEqual({ commit: null });
  });

  test("shows each kind of change, committed or not, and runs nothing from its config to do so", async () => {
    await sh(agent, "git mv notes.txt 'new notes.txt' && git commit -qm Rename");
    await sh(
      agent,
      `rm README.md; ln -sf nowhere index.html; printf '\\0\\1' >logo.png; echo 'diff --git a b' >'é *.txt'; echo x >a.log
       git config filter.trap.clean 'touch trap.log; cat'; echo '* filter=trap' >.gitattributes`,
    );
    const { files } = await world.hangar.get(`${agent.path}/diff`);
    expect(files).toMatchObject([
      { path: ".gitattributes", status: "added" },
      { path: "README.md", status: "deleted", deletions: 1, patch: expect.stringContaining("-A shop") },
      { path: "index.html", status: "modified", patch: expect.stringMatching(/Old shop.*nowhere/s) },
      { path: "logo.png", binary: true },
      { path: "new notes.txt", previousPath: "notes.txt", status: "renamed", additions: 0 },
      { path: "é *.txt", status: "added", additions: 1, patch: expect.stringContaining("+diff --git a b") },
    ]);
    expect((await world.hangar.get(`${agent.path}/diff?against=head`)).files).toHaveLength(5);
    expect(await agent.files()).not.toContain("trap.log");
    expect(await sh(agent, "rm .gitattributes; git diff --cached --name-only")).toBe("");
  });

  test("is committed and pushed, also when that takes megabytes", async () => {
    await sh(agent, "head -c 3000000 /dev/urandom >large.bin");
    const author = { name: "Zoë", email: "zoe@example.com" };
    const { commit } = await agent.act("commit", { message: "--amend $(id)\n\n#1 is fixed", author });
    expect(await agent.act("push", { branch: "fix/é" })).toEqual({ branch: "fix/é", commit });
    expect(host.git("log", "-1", "--format=%H %an %B", "fix/é")).toBe(`${commit} Zoë --amend $(id)\n\n#1 is fixed`);

    await sh(agent, "git commit -q --amend -m Rewritten");
    expect(await refused("push", { branch: "fix/é" })).toMatchObject({
      code: "push_failed",
      error: expect.stringContaining("non-fast-forward"),
    });
    await agent.act("push", { branch: "fix/é", force: true });
    expect(host.git("log", "-1", "--format=%s", "fix/é")).toBe("Rewritten");
  });

  test("is not pushed with a bare link in place of a scaffolded folder", async () => {
    const commit = "git -c user.name=S -c user.email=s@example.com commit -qm Scaffold";
    await sh(agent, `git init -q app; (cd app; touch main.js; git add .; ${commit}); git add -A; ${commit}`);
    expect(await refused("push", { branch: "app" })).toMatchObject({
      code: "nested_repository",
      error: expect.stringContaining("files of app,"),
    });
    await agent.act("commit", { message: "Add the app" });
    await agent.act("push", { branch: "app" });
    expect(host.git("ls-tree", "-r", "--name-only", "app", "app")).toBe("app/main.js");
  });

  test("lets the agent fetch, and not push", async () => {
    host.git("branch", "later", "v1");
    expect(await sh(agent, "git fetch -q && git branch -r")).toContain("origin/later");
    const { stderr } = await agent.act("exec", { command: "git push origin HEAD:next" });
    expect(stderr).toContain("Pushing is done from outside");
    expect(host.git("rev-parse", "next")).toBe(host.git("rev-parse", "v1"));
  });

  test("becomes one pull request on GitHub, however often that is asked", async () => {
    const github = closedAfter(
      await createEmulator({
        service: "github",
        port: await freePort(),
        seed: {
          tokens: { [PASSWORD]: { login: "acme" } },
          github: {
            users: [{ login: "acme" }],
            repos: [{ owner: "acme", name: "shop", private: true, auto_init: true }],
          },
        },
      }),
    );
    host.api = async (request, response) => {
      const { method, url, headers } = request;
      const body = method === "POST" ? await text(request) : undefined;
      const reply = await fetch(github.url + url.replace("/api/v3", ""), {
        method,
        body,
        headers: { authorization: headers.authorization },
      });
      response.writeHead(reply.status).end(await reply.text());
    };
    const proposal = { branch: "review", title: "Tidy up", body: "Why" };
    const opened = await agent.act("pull-requests", proposal);
    expect(opened).toMatchObject({ created: true, base: "main", commit: host.git("rev-parse", "review") });
    expect(opened.url).toContain(`/acme/shop/pull/${opened.number}`);
    expect(await agent.act("pull-requests", proposal)).toEqual({ ...opened, created: false });
    expect((await refused("pull-requests", { ...proposal, branch: "main" })).code).toBe("invalid_branch");
  });
});

test("a merge request is opened in GitLab's words, and a refusal says why without the token", async () => {
  const requests = [];
  host.api = async (request, response) => {
    const body = request.method === "POST" && (await json(request));
    requests.push([request.url, body]);
    if (!body) return response.end("[]");
    if (body.target_branch === "main") return response.writeHead(201).end('{"id": 900, "iid": 7, "web_url": "here"}');
    response.writeHead(400).end(JSON.stringify({ message: [`No such branch for ${request.headers.authorization}`] }));
  };
  const repository = { url: `${host.origin}/group/sub/shop.git`, provider: "gitlab" };
  const gitlab = forgeOf(closedAfter(createOutbound(world.hangar.server.services)), repository, PASSWORD);
  const proposal = { branch: "fix", base: "main", title: "Fix", body: "Why", draft: true };
  expect(await gitlab.propose(proposal)).toEqual({ number: 7, url: "here", created: true });
  const path = "/api/v4/projects/group%2Fsub%2Fshop/merge_requests";
  expect(requests).toEqual([
    [`${path}?state=opened&source_branch=fix&target_branch=main`, false],
    [path, { source_branch: "fix", target_branch: "main", title: "Draft: Fix", description: "Why" }],
  ]);
  await expect(gitlab.propose({ ...proposal, base: "gone" })).rejects.toThrow(
    "400: No such branch for Bearer [secret]",
  );
});

describe("bad input", () => {
  test.each([
    ...["/etc", "file:///etc", "../x", "ext::true", "--upload-pack=true", "git@example.com:a/b.git"].map((url) => ({
      url,
    })),
    { url: `https://me:${PASSWORD}@example.com/a.git` },
    ...["--upload-pack=true", "-b", "+main", "a:b", "../x", "a b", "main^", "a\nb"].map((ref) => ({ ref })),
    { secret: PASSWORD },
  ])("%j is refused before any agent is made", async (repository) => {
    const before = world.hangar.query("select id from agents");
    const { status, body } = await create(repository);
    expect([status, body.error]).toEqual([400, expect.stringContaining(`repository.${Object.keys(repository)}`)]);
    expect(body.error).not.toContain(PASSWORD);
    expect(world.hangar.query("select id from agents")).toEqual(before);
  });

  test("a secret goes only to its hosts, and one that is kept from agents only where an admin says", async () => {
    await world.hangar.post("/secrets", { key: "ELSEWHERE", value: "x", hosts: ["example.com"], inject: false });
    await world.hangar.post("/secrets", { key: "KEPT", value: "x", inject: false });
    const member = world.hangar.as(
      (await world.hangar.post("/tokens", { label: "m", scopes: ["agents:write"] })).token,
    );
    expect((await create({ secret: "ELSEWHERE" })).body.code).toBe("secret_not_for_host");
    expect((await create({ secret: "KEPT" }, {}, member)).status).toBe(403);
  });

  test("a wrong credential or setup fails the create, and a restart goes on from there", async () => {
    await world.hangar.post("/secrets", { key: "OTHER", value: "wrong-password-55" });
    const setup = "echo ran >>setup.log; [ $(wc -l <setup.log) = 2 ] || { echo no luck >&2; exit 3; }";
    const { status, body } = await create({ secret: "OTHER", ref: "v1" }, { setup });
    expect([status, body.code]).toEqual([400, "clone_failed"]);
    expect(body.error).toContain(`Authentication failed for '${host.url}'`);
    expect(body.error).toContain("Wrong login x-access-token:[secret] (Basic [secret])");
    expect(world.hangar.logs.join()).not.toContain("wrong-password");

    const agent = world.hangar.agent(body.agentId);
    await world.hangar.post("/secrets", { key: "OTHER", value: PASSWORD });
    await expect(agent.act("restart")).rejects.toThrow(/code 3.*no luck.*setup_failed/);
    await agent.act("restart");
    expect(await sh(agent, "git describe --tags; cat setup.log")).toBe("v1\nran\nran");
    await agent.delete();
  });

  test("a wrong URL or ref fails the create with git's reason", async () => {
    const url = `${host.origin}/acme/none.git`;
    const replies = await Promise.all([create({ url }), create({ ref: "nope" })]);
    expect(replies.map(({ body }) => body.error)).toEqual([
      expect.stringContaining(`repository '${url}' not found`),
      expect.stringContaining("couldn't find remote ref nope"),
    ]);
  });
});

test("the clone takes a commit, a full ref and an empty repository, and can be repeated", () => {
  const [cwd, empty] = [temporaryFolder(), temporaryFolder()];
  onTestFinished(() => {
    for (const folder of [cwd, empty]) rmSync(folder, { recursive: true });
  });
  function checkOut(ref, from = host.folder) {
    const { script, args } = clone({ url: "", ref });
    const command = ["--norc", "-c", `${script}\necho " $(git rev-parse HEAD)"`, "bash", from, args[1]];
    return execFileSync("bash", command, { cwd, env: { PATH: process.env.PATH }, encoding: "utf8" }).trim();
  }
  const first = host.git("rev-parse", "v1");
  const proposed = host.git("commit-tree", "-m", "Proposed", "-p", first, "main^{tree}");
  host.git("update-ref", "refs/pull/7/head", proposed);
  expect(checkOut(first.slice(0, 8))).toBe(first);
  expect(checkOut("refs/pull/7/head")).toBe(proposed);
  expect(checkOut("refs/heads/next")).toBe(`next ${first}`);
  execFileSync("git", ["init", "-q", "--bare", empty]);
  expect(checkOut(undefined, empty)).toBe("");
});

test("a push may update the branch that was asked for, and nothing else", async () => {
  const [zero, id] = ["0".repeat(40), randomBytes(20).toString("hex")];
  const push = (...lines) =>
    `${lines.map((line) => (line.length + 4).toString(16).padStart(4, "0") + line).join("")}0000PACK`;
  const guard = (body) => onlyTo("fix", Readable.from([...body].map((byte) => Buffer.from(byte))));
  const own = `${zero} ${id} refs/heads/fix\0 report-status`;
  expect(String(await buffer(await guard(push(own))))).toBe(push(own));
  for (const body of [push(own, `${zero} ${id} refs/heads/main`), push(`${id} ${zero} refs/heads/fix`), "0001", "00ff"])
    await expect(guard(body)).rejects.toMatchObject({ code: "push_refused" });
});

test("a diff that was cut keeps its list of files, and no half of a patch", () => {
  const record = (name) => `:100644 100644 a b M\0${name}\0`;
  const output = `${record("a")}${record("b")}1\t0\ta\x002\t0\tb\0\0diff --git a\n+1\ndiff --git b\n+`;
  expect(readDiff(output, true)).toMatchObject({
    truncated: true,
    files: [{ patch: "diff --git a\n+1\n" }, { path: "b", additions: 2, patch: null }],
  });
});
