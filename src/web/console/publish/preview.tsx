import { useEffect, useRef, useState } from "react";
import type { WidgetConfig } from "../../../dialects/widget/routes.ts";
import type { Post } from "../../widget/conversation.ts";
import { mountWidget } from "../../widget/widget.ts";
import { api, identity } from "../ui/index.ts";

/** The real widget, talking to the real agent as the signed-in member. */
export function Preview({ agentId, look }: { agentId: string; look: WidgetConfig }) {
  const stage = useRef<HTMLElement>(null);
  const [widget, setWidget] = useState<ReturnType<typeof mountWidget>>();

  useEffect(() => {
    const post: Post = (path, body, signal) =>
      fetch(api.url(`/agents/${agentId}/widget/${path}`), {
        method: "POST",
        headers: {
          "content-type": "application/json",
          "x-csrf-token": identity.csrfToken,
          "x-organization-id": identity.organizationId,
        },
        body: JSON.stringify(body),
        signal,
      });
    const mounted = mountWidget(stage.current as HTMLElement, { post, inline: true });
    setWidget(mounted);
    return mounted.remove;
  }, [agentId]);
  useEffect(() => widget?.dress(look), [widget, look]);

  return <section ref={stage} className="widget-stage" aria-label="Preview" />;
}
