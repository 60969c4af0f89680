import { expect, test } from "vitest";
import { chat } from "../../src/gateway/models/apis/chat.ts";
import { messages } from "../../src/gateway/models/apis/messages.ts";
import { responses } from "../../src/gateway/models/apis/responses.ts";
import { showAttachments } from "../../src/gateway/personas/attachments.ts";

const ATTACHMENTS = [{ text: "A note." }, { mimeType: "image/png", base64: "AAAA" }];
const url = "data:image/png;base64,AAAA";

function shown(api, key, seesPictures = true) {
  const body = { [key]: ["system", "user", "assistant", "user"].map((role) => ({ role, content: `${role} says` })) };
  showAttachments(api.request, body, ATTACHMENTS, seesPictures);
  return body[key].map(({ content }) => content);
}

test.for([
  [chat, "messages", "text", { type: "image_url", image_url: { url } }],
  [responses, "input", "input_text", { type: "input_image", image_url: url }],
  [messages, "messages", "text", { type: "image", source: { type: "base64", media_type: "image/png", data: "AAAA" } }],
])("attachments open the first message, in the terms of the model's API: %#", ([api, key, type, picture]) => {
  const first = [{ type, text: "A note." }, picture, { type, text: "user says" }];
  expect(shown(api, key)).toEqual(["system says", first, "assistant says", "user says"]);
});

test("a model that takes no pictures is told that there is one", () => {
  const [, first] = shown(chat, "messages", false);
  expect(first[1]).toEqual({ type: "text", text: expect.stringContaining("you cannot see pictures") });
});
