/** The examples that no story runs, each by some of its words, with the reason. */
export const NOT_RUN = {
  "README.md": {
    "npm start": "It would run these tests. test/operator/start.test.ts starts a server in the same way.",
  },
  "docs/architecture.md": { kioskRoutes: "test/runs/new-way-in.test.ts runs it." },
  "docs/channels-phone.md": { "npm install": "It installs an optional add-on." },
  "docs/cli.md": { "npm install": "test/client/package.test.ts does this." },
  "docs/console.md": { ConsolePage: "It is a piece of a page's source." },
  "docs/development.md": { "test-engine up": "It would run these tests." },
  "docs/embedding.md": {
    "<iframe": "A piece of the reader's own page, as in test/session.",
    postMessage: "A piece of the reader's own page, as in test/session.",
    addEventListener: "A piece of the reader's own page, as in test/session.",
    proxy_pass: "A piece of the reader's own nginx.conf, as in test/session/nginx.test.ts.",
  },
  "docs/operations.md": {
    "docker compose up -d\n": "test/operator/compose.test.ts does this.",
    "git pull": "It would change the checkout.",
    proxy_pass: "A piece of the reader's own nginx.conf.",
  },
  "docs/performance.md": {
    "npm run bench -- --rounds": "It takes a quarter of an hour of a quiet machine.",
    "npm run bench -- swarm": "So does this.",
    "npm run chaos": "test/recovery/chaos.test.ts runs a short one.",
  },
  "docs/swarm.md": {
    "docker swarm init": "It needs more machines. test/swarm/growing.test.ts makes the switch.",
    "docker stack deploy": "test/operator/compose.test.ts does this.",
    "hangar drain": "test/swarm/alone/nodes.test.ts does this.",
  },
  "docs/webhooks.md": { standardwebhooks: "A piece of the reader's own server." },
  "docs/widget.md": { "<script": "A piece of the reader's own page." },
};
