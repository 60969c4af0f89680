/** An app's tools reach the model under the gateway's name, which means nothing to a caller. */
export const toolName = (tool: string) => tool.replace(/^hangar_/, "");
