// Written by `npm run client-types` from the server's schemas. Do not edit.

export interface Routes {
  "DELETE /api/v1/agents/{agentId}": {
    reply: {
      agentId: string;
      deleted: true;
    };
  };
  "DELETE /api/v1/agents/{agentId}/files/{*}": {
    reply: {
      deleted: true;
    };
  };
  "DELETE /api/v1/agents/{agentId}/sessions/{sessionId}": {
    reply: {
      sessionId: string;
      deleted: true;
    };
  };
  "DELETE /api/v1/scopes/{scopeId}": {
    reply: {
      deleted: true;
      movedKeys: string[];
    };
  };
  "DELETE /api/v1/scopes/{scopeId}/secrets/{key}": {
    reply: {
      deleted: true;
    };
  };
  "DELETE /api/v1/secrets/{key}": {
    reply: {
      deleted: true;
    };
  };
  "GET /api/dsl/export": {
    query: {
      /** Its id, slug or name. */
      app?: string;
    };
    reply: unknown;
  };
  "GET /api/v1/agents": {
    query: {
      limit?: number;
      cursor?: string;
      status?: string;
      scopeId?: string;
      /** The whole name, in the same case. */
      name?: string;
      /** key:value. Repeat it for those that have all of several labels. */
      label?: string[];
    };
    reply: {
      agents: {
        agentId: string;
        name: string;
        status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
        /** True from the moment a message is accepted until its run ends. */
        busy: boolean;
        /** A run waits for a permission or an answer. */
        waiting: boolean;
        sleeping: boolean;
        error: string | null;
        scopeId: string | null;
        model: string;
        fallbackModel: string | null;
        labels: Record<string, string>;
        permissions: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
        network: {
          mode: "public" | "allowlist" | "none" | "direct";
          allow?: string[];
        };
        /** Its own, or else the server's. */
        resources: {
          memoryMb: number;
          cpus: number;
        };
        sleep: boolean;
        /** Model calls are refused once this much is spent in the period. Null for no limit. */
        budgetUsd: number | null;
        /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
        budgetPeriod: "life" | "day" | "month";
        /** What has been spent on models in the present budgetPeriod. */
        spentUsd: number;
        /** A changed setting waits for its sandbox to be free. */
        restartPending: boolean;
        env: Record<string, string>;
        /** Its own, or else the organization's. */
        timeZone: string;
        url: string;
        /** The size of its files when they were last measured. */
        diskBytes: number;
        createdAt: string;
        /** The newest 100, oldest first. */
        sessions: {
          id: string;
          title: string;
          url: string;
          busy: boolean;
          waiting: boolean;
          createdAt: string;
        }[];
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/agents/{agentId}": {
    reply: {
      agentId: string;
      name: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      /** True from the moment a message is accepted until its run ends. */
      busy: boolean;
      /** A run waits for a permission or an answer. */
      waiting: boolean;
      sleeping: boolean;
      error: string | null;
      scopeId: string | null;
      model: string;
      fallbackModel: string | null;
      labels: Record<string, string>;
      permissions: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network: {
        mode: "public" | "allowlist" | "none" | "direct";
        allow?: string[];
      };
      /** Its own, or else the server's. */
      resources: {
        memoryMb: number;
        cpus: number;
      };
      sleep: boolean;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
      /** A changed setting waits for its sandbox to be free. */
      restartPending: boolean;
      env: Record<string, string>;
      /** Its own, or else the organization's. */
      timeZone: string;
      url: string;
      /** The size of its files when they were last measured. */
      diskBytes: number;
      createdAt: string;
      /** The newest 100, oldest first. */
      sessions: {
        id: string;
        title: string;
        url: string;
        busy: boolean;
        waiting: boolean;
        createdAt: string;
      }[];
      /** Only for a caller with agents:write. */
      hiddenPrompt?: string | null;
    };
  };
  "GET /api/v1/agents/{agentId}/archive": {
    reply: unknown;
  };
  "GET /api/v1/agents/{agentId}/diff": {
    query: {
      /** `head` leaves out what is committed. */
      against?: "base" | "head";
    };
    reply: {
      files: {
        path: string;
        previousPath: string | null;
        status: "added" | "modified" | "deleted" | "renamed";
        additions: number;
        deletions: number;
        binary: boolean;
        /** A unified diff. Null past the size limit. */
        patch: string | null;
      }[];
      /** Some patches, or files, are left out. */
      truncated: boolean;
    };
  };
  "GET /api/v1/agents/{agentId}/events": {
    query: {
      after?: number;
      /** Only this run's events, from run.queued to run.finished. */
      runId?: string;
    };
    reply: unknown;
  };
  "GET /api/v1/agents/{agentId}/files": {
    query: {
      limit?: number;
      cursor?: string;
      path?: string;
    };
    reply: {
      files: {
        name: string;
        path: string;
        type: "file" | "directory" | "symlink" | "other";
        size: number;
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/agents/{agentId}/files/{*}": {
    reply: unknown;
  };
  "GET /api/v1/agents/{agentId}/logs": {
    query: {
      lines?: number;
    };
    reply: {
      agentId: string;
      logs: string;
    };
  };
  "GET /api/v1/agents/{agentId}/messages": {
    query: {
      /** Without it, all messages come at once. */
      limit?: number;
      cursor?: string;
      sessionId?: string;
      order?: "asc" | "desc";
    };
    reply: {
      messages: {
        id: string;
        sessionId: string;
        runId: string;
        role: "user" | "assistant";
        content: string;
        parts: (
          | {
              id: string;
              type: "text" | "reasoning";
              text: string;
            }
          | {
              id: string;
              type: "tool";
              tool: string;
              status: "running" | "completed" | "failed";
              title: string;
              input: Record<string, unknown>;
              output: string;
              diff?: string;
            }
        )[];
        error: string | null;
        createdAt: string;
      }[];
      nextCursor: string | null;
      /** Follow events after this one to continue from exactly here. */
      lastEventId: number;
    };
  };
  "GET /api/v1/agents/{agentId}/permissions": {
    reply: {
      permissions: {
        id: string;
        sessionId: string;
        runId: string;
        createdAt: string;
        permission: string;
        patterns: string[];
        /** What a reply of "always" would allow from now on. */
        always: string[];
        metadata: Record<string, unknown>;
      }[];
    };
  };
  "GET /api/v1/agents/{agentId}/questions": {
    reply: {
      questions: {
        id: string;
        sessionId: string;
        runId: string;
        createdAt: string;
        questions: {
          question: string;
          header: string;
          options: {
            label: string;
            description: string;
          }[];
          multiSelect: boolean;
        }[];
      }[];
    };
  };
  "GET /api/v1/agents/{agentId}/runs": {
    query: {
      limit?: number;
      cursor?: string;
      sessionId?: string;
      status?: "queued" | "running" | "waiting" | "succeeded" | "failed" | "aborted";
      /** key:value. Repeat it for those that have all of several labels. */
      label?: string[];
    };
    reply: {
      runs: {
        runId: string;
        sessionId: string;
        status: "queued" | "running" | "waiting" | "succeeded" | "failed" | "aborted";
        /** The last thing that the agent said; null until the run ends. */
        output: string | null;
        /** The value that fits its outputSchema, once it has succeeded; otherwise null. */
        result: unknown;
        error: string | null;
        /** The way that it came in, such as api, page, channel or openai. */
        origin: string;
        /** Whom it acts for. */
        endUser: {
          realm: string;
          id: string;
        } | null;
        /** The member who sent it, if one did. */
        userId: number | null;
        /** The token, key, link or channel that it was sent with. */
        via: string | null;
        labels: Record<string, string>;
        /** The model that its message chose, if it chose one. */
        model: string | null;
        files: string[];
        createdAt: string;
        startedAt: string | null;
        endedAt: string | null;
        /** In US dollars, so far; null if its models have no price. */
        cost: number | null;
        tokens: {
          input: number;
          output: number;
          reasoning: number;
          cache: {
            read: number;
            write: number;
          };
        };
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/agents/{agentId}/runs/{runId}": {
    query: {
      /** Seconds to hold until it ends. */
      wait?: number;
    };
    reply: {
      runId: string;
      sessionId: string;
      status: "queued" | "running" | "waiting" | "succeeded" | "failed" | "aborted";
      /** The last thing that the agent said; null until the run ends. */
      output: string | null;
      /** The value that fits its outputSchema, once it has succeeded; otherwise null. */
      result: unknown;
      error: string | null;
      /** The way that it came in, such as api, page, channel or openai. */
      origin: string;
      /** Whom it acts for. */
      endUser: {
        realm: string;
        id: string;
      } | null;
      /** The member who sent it, if one did. */
      userId: number | null;
      /** The token, key, link or channel that it was sent with. */
      via: string | null;
      labels: Record<string, string>;
      /** The model that its message chose, if it chose one. */
      model: string | null;
      files: string[];
      createdAt: string;
      startedAt: string | null;
      endedAt: string | null;
      /** In US dollars, so far; null if its models have no price. */
      cost: number | null;
      tokens: {
        input: number;
        output: number;
        reasoning: number;
        cache: {
          read: number;
          write: number;
        };
      };
      /** All that the agent said; null until the run ends. */
      text: string | null;
      /** Links at which its end user can authorize the functions that failed for want of that. */
      consents: {
        url: string;
        idpName: string;
      }[];
    };
  };
  "GET /api/v1/agents/{agentId}/sessions": {
    query: {
      limit?: number;
      cursor?: string;
    };
    reply: {
      sessions: {
        id: string;
        title: string;
        url: string;
        busy: boolean;
        waiting: boolean;
        createdAt: string;
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/models": {
    reply: {
      models: {
        id: string;
        name: string;
        /** Tokens of input and output together, as far as is known. */
        context: number;
        output: number;
        images: boolean;
      }[];
      default: string;
    };
  };
  "GET /api/v1/organization": {
    reply: {
      name: string;
      /** Null for the server's default. */
      defaultModel: string | null;
      /** A cap on running agents, below agentAllowance. */
      maxAgents: number | null;
      /** For agents that have none of their own. Null for UTC. */
      timeZone: string | null;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      id: number;
      /** The most running agents that the operator allows it. */
      agentAllowance: number;
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
    };
  };
  "GET /api/v1/scopes": {
    query: {
      limit?: number;
      cursor?: string;
    };
    reply: {
      scopes: {
        id: string;
        name: string;
        /** Model calls are refused once this much is spent in the period. Null for no limit. */
        budgetUsd: number | null;
        /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
        budgetPeriod: "life" | "day" | "month";
        /** Its agents get the organization's secrets too. Its own go first. */
        organizationSecrets: boolean;
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/scopes/{scopeId}": {
    reply: {
      id: string;
      name: string;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** Its agents get the organization's secrets too. Its own go first. */
      organizationSecrets: boolean;
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
    };
  };
  "GET /api/v1/scopes/{scopeId}/secrets": {
    query: {
      limit?: number;
      cursor?: string;
    };
    reply: {
      secrets: {
        key: string;
        inject: boolean;
        hosts?: string[];
        updatedAt: string;
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/secrets": {
    query: {
      limit?: number;
      cursor?: string;
    };
    reply: {
      secrets: {
        key: string;
        inject: boolean;
        hosts?: string[];
        updatedAt: string;
      }[];
      nextCursor: string | null;
    };
  };
  "GET /api/v1/usage": {
    query: {
      agentId?: string;
      from?: string;
      to?: string;
    };
    reply: {
      /** US dollars; null for a model with no price. */
      cost: number | null;
      tokens: {
        input: number;
        output: number;
        reasoning: number;
        cache: {
          read: number;
          write: number;
        };
      };
      agents: {
        /** US dollars; null for a model with no price. */
        cost: number | null;
        tokens: {
          input: number;
          output: number;
          reasoning: number;
          cache: {
            read: number;
            write: number;
          };
        };
        agentId: string;
      }[];
      models: {
        /** US dollars; null for a model with no price. */
        cost: number | null;
        tokens: {
          input: number;
          output: number;
          reasoning: number;
          cache: {
            read: number;
            write: number;
          };
        };
        model: string;
      }[];
      days: {
        /** US dollars; null for a model with no price. */
        cost: number | null;
        tokens: {
          input: number;
          output: number;
          reasoning: number;
          cache: {
            read: number;
            write: number;
          };
        };
        day: string;
      }[];
    };
  };
  "PATCH /api/v1/agents/{agentId}": {
    body: {
      name?: string;
      model?: string | null;
      hiddenPrompt?: string | null;
      labels?: Record<string, string> | null;
      permissions?: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">> | null;
      network?: {
        mode: "public" | "allowlist" | "none" | "direct";
        /** For the allowlist mode. */
        allow?: string[];
      } | null;
      resources?: {
        memoryMb?: number;
        cpus?: number;
      } | null;
      env?: Record<string, string> | null;
      timeZone?: string | null;
      sleep?: boolean | null;
      fallbackModel?: string | null;
      budgetUsd?: number | null;
      budgetPeriod?: "life" | "day" | "month" | null;
    };
    reply: {
      agentId: string;
      name: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      /** True from the moment a message is accepted until its run ends. */
      busy: boolean;
      /** A run waits for a permission or an answer. */
      waiting: boolean;
      sleeping: boolean;
      error: string | null;
      scopeId: string | null;
      model: string;
      fallbackModel: string | null;
      labels: Record<string, string>;
      permissions: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network: {
        mode: "public" | "allowlist" | "none" | "direct";
        allow?: string[];
      };
      /** Its own, or else the server's. */
      resources: {
        memoryMb: number;
        cpus: number;
      };
      sleep: boolean;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
      /** A changed setting waits for its sandbox to be free. */
      restartPending: boolean;
      env: Record<string, string>;
      /** Its own, or else the organization's. */
      timeZone: string;
      url: string;
      /** The size of its files when they were last measured. */
      diskBytes: number;
      createdAt: string;
      /** The newest 100, oldest first. */
      sessions: {
        id: string;
        title: string;
        url: string;
        busy: boolean;
        waiting: boolean;
        createdAt: string;
      }[];
      /** Only for a caller with agents:write. */
      hiddenPrompt?: string | null;
    };
  };
  "PATCH /api/v1/agents/{agentId}/sessions/{sessionId}": {
    body: {
      title: string;
    };
    reply: {
      id: string;
      title: string;
    };
  };
  "PATCH /api/v1/organization": {
    body: {
      name?: string;
      /** Null for the server's default. */
      defaultModel?: string | null;
      /** A cap on running agents, below agentAllowance. */
      maxAgents?: number | null;
      /** For agents that have none of their own. Null for UTC. */
      timeZone?: string | null;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd?: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod?: "life" | "day" | "month";
    };
    reply: {
      name: string;
      /** Null for the server's default. */
      defaultModel: string | null;
      /** A cap on running agents, below agentAllowance. */
      maxAgents: number | null;
      /** For agents that have none of their own. Null for UTC. */
      timeZone: string | null;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      id: number;
      /** The most running agents that the operator allows it. */
      agentAllowance: number;
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
    };
  };
  "PATCH /api/v1/scopes/{scopeId}": {
    body: {
      name?: string;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd?: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod?: "life" | "day" | "month";
      /** Its agents get the organization's secrets too. Its own go first. */
      organizationSecrets?: boolean;
    };
    reply: {
      id: string;
      name: string;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** Its agents get the organization's secrets too. Its own go first. */
      organizationSecrets: boolean;
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
    };
  };
  "POST /api/dsl/import": {
    query: {
      /** Check all, and store nothing. */
      dryRun?: string;
    };
    /** The file (see /api/dsl/schema), or a form with it in `dsl` and its attachments. */
    body: Record<string, unknown>;
    reply: {
      imported: number;
      updated: number;
      skipped: number;
      errors: number;
      details: {
        name: string;
        /** kdl, tool, kb, document, agent, workflow or channel. Only a failed document is listed. */
        type: string;
        status: "imported" | "updated" | "skipped" | "error";
        pluginId?: number;
        /** For what has no pluginId. */
        id?: string;
        error?: string;
        warning?: string;
      }[];
      /** Keys that were ignored. */
      warnings?: {
        /** Such as tools/0/functions/1. */
        path: string;
        message: string;
      }[];
      dryRun?: true;
    };
  };
  "POST /api/v1/agents": {
    body: {
      name: string;
      /** The first message, in a new session. */
      initialPrompt?: string | null;
      /** Instructions that the model follows and that no message shows. */
      hiddenPrompt?: string | null;
      scopeId?: string | null;
      /** A scope's name, in place of scopeId. */
      scope?: string | null;
      model?: string | null;
      /** A persona, such as 42_0, whose prompt, tools and settings it gets. */
      app?: string | number | null;
      /** Cloned into /workspace before the first message. */
      repository?: {
        url: string;
        /** A branch, a tag or a commit. Without it, the default branch. */
        ref?: string;
        /** The name of the secret that holds its token or password. */
        secret?: string;
        /** For a host that wants one with the secret. */
        username?: string;
        /** For pull requests on a host of your own. */
        provider?: "github" | "gitlab";
      } | null;
      /** A bash command that runs once, after the clone. */
      setup?: string | null;
      labels?: Record<string, string> | null;
      /** Tool or pattern to allow, ask or deny, such as {"bash": {"*": "ask", "git status *": "allow"}}. */
      permissions?: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network?: {
        mode: "public" | "allowlist" | "none" | "direct";
        /** For the allowlist mode. */
        allow?: string[];
      };
      resources?: {
        memoryMb?: number;
        cpus?: number;
      };
      /** Variables for its commands. Unlike secrets, they are shown and not masked. */
      env?: Record<string, string>;
      /** Such as Europe/Paris. Without it, the organization's. */
      timeZone?: string;
      /** False keeps it awake while idle, for a server that it runs, say. */
      sleep?: boolean;
      /** Takes over a run when the model is down or its quota is spent. */
      fallbackModel?: string;
      /** Model calls are refused once the agent has spent this much. */
      budgetUsd?: number;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod?: "life" | "day" | "month";
    };
    reply: {
      agentId: string;
      name: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      /** True from the moment a message is accepted until its run ends. */
      busy: boolean;
      /** A run waits for a permission or an answer. */
      waiting: boolean;
      sleeping: boolean;
      error: string | null;
      scopeId: string | null;
      model: string;
      fallbackModel: string | null;
      labels: Record<string, string>;
      permissions: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network: {
        mode: "public" | "allowlist" | "none" | "direct";
        allow?: string[];
      };
      /** Its own, or else the server's. */
      resources: {
        memoryMb: number;
        cpus: number;
      };
      sleep: boolean;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
      /** A changed setting waits for its sandbox to be free. */
      restartPending: boolean;
      env: Record<string, string>;
      /** Its own, or else the organization's. */
      timeZone: string;
      url: string;
      /** The size of its files when they were last measured. */
      diskBytes: number;
      createdAt: string;
      /** The newest 100, oldest first. */
      sessions: {
        id: string;
        title: string;
        url: string;
        busy: boolean;
        waiting: boolean;
        createdAt: string;
      }[];
      /** The run of initialPrompt. */
      initialRunId: string | null;
    };
  };
  "POST /api/v1/agents/{agentId}/abort": {
    body: {
      sessionId?: string | null;
    } | null;
    reply:
      | {
          agentId: string;
          sessionId: string;
          aborted: true;
        }
      | {
          agentId: string;
          /** The sessions that were busy. */
          aborted: string[];
        };
  };
  "POST /api/v1/agents/{agentId}/commit": {
    body: {
      message: string;
      author?: {
        name: string;
        email: string;
      } | null;
    };
    reply: {
      /** Null if nothing had changed. */
      commit: string | null;
    };
  };
  "POST /api/v1/agents/{agentId}/exec": {
    body: {
      /** For bash. */
      command: string;
      /** A folder under /workspace. */
      cwd?: string | null;
      stdin?: string | null;
      timeoutSeconds?: number;
    };
    reply: {
      /** Null if it timed out. */
      exitCode: number | null;
      timedOut: boolean;
      stdout: string;
      stderr: string;
      /** Only the last million characters of each are kept. */
      truncated: boolean;
    };
  };
  "POST /api/v1/agents/{agentId}/files": {
    reply: {
      agentId: string;
      filename: string;
      path: string;
      size: number;
    };
  };
  "POST /api/v1/agents/{agentId}/fork": {
    body: {
      name?: string | null;
      /** The first message, in a new session. */
      initialPrompt?: string | null;
      /** Instructions that the model follows and that no message shows. */
      hiddenPrompt?: string | null;
      scopeId?: string | null;
      /** A scope's name, in place of scopeId. */
      scope?: string | null;
      model?: string | null;
      /** A persona, such as 42_0, whose prompt, tools and settings it gets. */
      app?: string | number | null;
      /** Cloned into /workspace before the first message. */
      repository?: {
        url: string;
        /** A branch, a tag or a commit. Without it, the default branch. */
        ref?: string;
        /** The name of the secret that holds its token or password. */
        secret?: string;
        /** For a host that wants one with the secret. */
        username?: string;
        /** For pull requests on a host of your own. */
        provider?: "github" | "gitlab";
      } | null;
      /** A bash command that runs once, after the clone. */
      setup?: string | null;
      labels?: Record<string, string> | null;
      /** Tool or pattern to allow, ask or deny, such as {"bash": {"*": "ask", "git status *": "allow"}}. */
      permissions?: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network?: {
        mode: "public" | "allowlist" | "none" | "direct";
        /** For the allowlist mode. */
        allow?: string[];
      };
      resources?: {
        memoryMb?: number;
        cpus?: number;
      };
      /** Variables for its commands. Unlike secrets, they are shown and not masked. */
      env?: Record<string, string>;
      /** Such as Europe/Paris. Without it, the organization's. */
      timeZone?: string;
      /** False keeps it awake while idle, for a server that it runs, say. */
      sleep?: boolean;
      /** Takes over a run when the model is down or its quota is spent. */
      fallbackModel?: string;
      /** Model calls are refused once the agent has spent this much. */
      budgetUsd?: number;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod?: "life" | "day" | "month";
      /** False leaves the sessions out. */
      sessions?: boolean;
    } | null;
    reply: {
      agentId: string;
      name: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      /** True from the moment a message is accepted until its run ends. */
      busy: boolean;
      /** A run waits for a permission or an answer. */
      waiting: boolean;
      sleeping: boolean;
      error: string | null;
      scopeId: string | null;
      model: string;
      fallbackModel: string | null;
      labels: Record<string, string>;
      permissions: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network: {
        mode: "public" | "allowlist" | "none" | "direct";
        allow?: string[];
      };
      /** Its own, or else the server's. */
      resources: {
        memoryMb: number;
        cpus: number;
      };
      sleep: boolean;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
      /** A changed setting waits for its sandbox to be free. */
      restartPending: boolean;
      env: Record<string, string>;
      /** Its own, or else the organization's. */
      timeZone: string;
      url: string;
      /** The size of its files when they were last measured. */
      diskBytes: number;
      createdAt: string;
      /** The newest 100, oldest first. */
      sessions: {
        id: string;
        title: string;
        url: string;
        busy: boolean;
        waiting: boolean;
        createdAt: string;
      }[];
      /** The run of initialPrompt. */
      initialRunId: string | null;
    };
  };
  "POST /api/v1/agents/{agentId}/messages": {
    body: {
      message: string;
      /** Without it, a new session begins. */
      sessionId?: string | null;
      /** The end user that the message is from. A name of another realm, such as user:1, needs members:write. */
      user?: string | null;
      /** Names of your own for its run. */
      labels?: Record<string, string> | null;
      /** Queues it for an agent that is still PROVISIONING. */
      whenReady?: boolean | null;
      /** Paths in the workspace. Pictures reach the model as pictures. */
      files?: string[] | null;
      /** For this run alone, in place of the agent's. */
      model?: string | null;
      /** A JSON Schema. The run then has a result that fits it, or fails. */
      outputSchema?: Record<string, unknown> | null;
      /** steer gives it to the session's running run, if there is one. */
      delivery?: "queue" | "steer" | null;
    };
    reply: {
      sessionId: string;
      sent: true;
      runId: string;
      /** With delivery steer: whether it joined the running run, which runId then names. */
      steered?: boolean;
    };
  };
  "POST /api/v1/agents/{agentId}/permissions/{askId}/reply": {
    body: {
      reply: "once" | "always" | "reject";
      message?: string | null;
    };
    reply: {
      replied: true;
      reply: "once" | "always" | "reject";
    };
  };
  "POST /api/v1/agents/{agentId}/previews": {
    body: {
      port: number;
    };
    reply: {
      id: string;
      port: number;
      url: string;
    };
  };
  "POST /api/v1/agents/{agentId}/pull-requests": {
    body: {
      branch: string;
      /** Replaces what the branch holds. */
      force?: boolean;
      title: string;
      body?: string | null;
      /** Without it, the branch that was cloned, or the default one. */
      base?: string | null;
      draft?: boolean;
    };
    reply: {
      branch: string;
      commit: string;
      base: string;
      number: number;
      url: string;
      /** False if one was open for the branch already. */
      created: boolean;
    };
  };
  "POST /api/v1/agents/{agentId}/push": {
    body: {
      branch: string;
      /** Replaces what the branch holds. */
      force?: boolean;
    };
    reply: {
      branch: string;
      commit: string;
    };
  };
  "POST /api/v1/agents/{agentId}/questions/{askId}/reject": {
    reply: {
      rejected: true;
    };
  };
  "POST /api/v1/agents/{agentId}/questions/{askId}/reply": {
    body: {
      answers: string[][];
    };
    reply: {
      replied: true;
    };
  };
  "POST /api/v1/agents/{agentId}/restart": {
    reply: {
      agentId: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      restarted: boolean;
    };
  };
  "POST /api/v1/agents/{agentId}/runs/{runId}/cancel": {
    reply: {
      runId: string;
      sessionId: string;
      status: "queued" | "running" | "waiting" | "succeeded" | "failed" | "aborted";
      /** The last thing that the agent said; null until the run ends. */
      output: string | null;
      /** The value that fits its outputSchema, once it has succeeded; otherwise null. */
      result: unknown;
      error: string | null;
      /** The way that it came in, such as api, page, channel or openai. */
      origin: string;
      /** Whom it acts for. */
      endUser: {
        realm: string;
        id: string;
      } | null;
      /** The member who sent it, if one did. */
      userId: number | null;
      /** The token, key, link or channel that it was sent with. */
      via: string | null;
      labels: Record<string, string>;
      /** The model that its message chose, if it chose one. */
      model: string | null;
      files: string[];
      createdAt: string;
      startedAt: string | null;
      endedAt: string | null;
      /** In US dollars, so far; null if its models have no price. */
      cost: number | null;
      tokens: {
        input: number;
        output: number;
        reasoning: number;
        cache: {
          read: number;
          write: number;
        };
      };
      /** False if it had ended already. */
      cancelled: boolean;
    };
  };
  "POST /api/v1/agents/{agentId}/snapshot": {
    body: {
      name?: string | null;
      /** Instructions that the model follows and that no message shows. */
      hiddenPrompt?: string | null;
      scopeId?: string | null;
      /** A scope's name, in place of scopeId. */
      scope?: string | null;
      model?: string | null;
      /** A persona, such as 42_0, whose prompt, tools and settings it gets. */
      app?: string | number | null;
      labels?: Record<string, string> | null;
      /** Tool or pattern to allow, ask or deny, such as {"bash": {"*": "ask", "git status *": "allow"}}. */
      permissions?: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network?: {
        mode: "public" | "allowlist" | "none" | "direct";
        /** For the allowlist mode. */
        allow?: string[];
      };
      resources?: {
        memoryMb?: number;
        cpus?: number;
      };
      /** Variables for its commands. Unlike secrets, they are shown and not masked. */
      env?: Record<string, string>;
      /** Such as Europe/Paris. Without it, the organization's. */
      timeZone?: string;
      /** False keeps it awake while idle, for a server that it runs, say. */
      sleep?: boolean;
      /** Takes over a run when the model is down or its quota is spent. */
      fallbackModel?: string;
      /** Model calls are refused once the agent has spent this much. */
      budgetUsd?: number;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod?: "life" | "day" | "month";
      /** False leaves the sessions out. */
      sessions?: boolean;
    } | null;
    reply: {
      agentId: string;
      name: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      /** True from the moment a message is accepted until its run ends. */
      busy: boolean;
      /** A run waits for a permission or an answer. */
      waiting: boolean;
      sleeping: boolean;
      error: string | null;
      scopeId: string | null;
      model: string;
      fallbackModel: string | null;
      labels: Record<string, string>;
      permissions: Record<string, "allow" | "ask" | "deny" | Record<string, "allow" | "ask" | "deny">>;
      network: {
        mode: "public" | "allowlist" | "none" | "direct";
        allow?: string[];
      };
      /** Its own, or else the server's. */
      resources: {
        memoryMb: number;
        cpus: number;
      };
      sleep: boolean;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** What has been spent on models in the present budgetPeriod. */
      spentUsd: number;
      /** A changed setting waits for its sandbox to be free. */
      restartPending: boolean;
      env: Record<string, string>;
      /** Its own, or else the organization's. */
      timeZone: string;
      url: string;
      /** The size of its files when they were last measured. */
      diskBytes: number;
      createdAt: string;
      /** The newest 100, oldest first. */
      sessions: {
        id: string;
        title: string;
        url: string;
        busy: boolean;
        waiting: boolean;
        createdAt: string;
      }[];
    };
  };
  "POST /api/v1/agents/{agentId}/start": {
    reply: {
      agentId: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      started: boolean;
    };
  };
  "POST /api/v1/agents/{agentId}/stop": {
    reply: {
      agentId: string;
      status: "PROVISIONING" | "RUNNING" | "STOPPED" | "ERROR";
      stopped: boolean;
    };
  };
  "POST /api/v1/scopes": {
    body: {
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd?: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod?: "life" | "day" | "month";
      /** Its agents get the organization's secrets too. Its own go first. */
      organizationSecrets?: boolean;
      name: string;
    };
    reply: {
      id: string;
      name: string;
      /** Model calls are refused once this much is spent in the period. Null for no limit. */
      budgetUsd: number | null;
      /** What budgetUsd covers: all time, which is the default, or each calendar day or month in UTC. */
      budgetPeriod: "life" | "day" | "month";
      /** Its agents get the organization's secrets too. Its own go first. */
      organizationSecrets: boolean;
    };
  };
  "POST /api/v1/scopes/{scopeId}/secrets": {
    body: {
      key: string;
      value: string;
      /** false keeps it out of every container. A replaced secret keeps its setting. */
      inject?: boolean;
      /** Agents get a placeholder, which becomes the value in the headers of requests to these hosts. A replaced secret keeps its hosts, and an empty list removes them. */
      hosts?: string[];
    };
    reply: {
      key: string;
    };
  };
  "POST /api/v1/scopes/{scopeId}/secrets/import": {
    reply: {
      created: string[];
      replaced: string[];
    };
  };
  "POST /api/v1/secrets": {
    body: {
      key: string;
      value: string;
      /** false keeps it out of every container. A replaced secret keeps its setting. */
      inject?: boolean;
      /** Agents get a placeholder, which becomes the value in the headers of requests to these hosts. A replaced secret keeps its hosts, and an empty list removes them. */
      hosts?: string[];
    };
    reply: {
      key: string;
    };
  };
  "POST /api/v1/secrets/import": {
    reply: {
      created: string[];
      replaced: string[];
    };
  };
}
