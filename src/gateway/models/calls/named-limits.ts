/* The sizes that providers name when they refuse a request, in tokens. The first pattern that matches decides. */

const CONTEXT = [
  /"n_ctx": ?(\d+)/, // llama.cpp
  /max_model_len[^\d.]{0,24}(\d+)/,
  /> ?(\d+) maximum\b/, // Anthropic
  /context limit: \d+ \+ \d+ > (\d+)/,
  /maximum number of tokens allowed \(?(\d+)/, // Gemini
  /(?:maximum prompt length is|while limit is|model token limit:|configured limit of|must be <=) (\d+)/,
  /(\d+) maximum context length/, // Mistral
  /context[ _](?:length|window|size|limit)(?: is| of| only|[ :=(])+(\d+)/i,
  /(\d+)[ -]tokens? context/,
];

const INPUT = [
  /"n_prompt_tokens": ?(\d+)/,
  /(\d+) (?:in the messages|tokens from the input|`inputs` tokens and)/,
  /(?:has|passed) (\d+) input tokens/,
  /(?:too long:|resulted in|Prompt contains|Current length is) (\d+)/,
  /context limit: (\d+) \+/,
  /(?:input token count|The input) \((\d+)/,
];

const OUTPUT = [
  /at most (\d+) (?:completion|output) tokens/, // OpenAI
  /max_tokens: \d+ > (\d+)/, // Anthropic
  /tokens you requested exceeds the model limit of (\d+)/, // Bedrock
  /range of max_\w*tokens\D{1,20}\[\d+, ?(\d+)\]/i,
  /max_?\w*tokens\W? (?:must|should|may|can)\D{0,30}(?:less than or equal to|at most|exceed|<=) \W?(\d+)/i,
  /(?:maximum|max) (?:number of )?(?:output|completion) tokens\D{0,20}(\d+)/i,
];
/** Gemini names the first size that is too large. */
const OUTPUT_BOUND = /maxOutputTokens.{0,100} to (\d+) \(exclusive\)/;

/** Some versions of vLLM name what is left of the context as the whole of it. */
const LEAST_CONTEXT = 2048;

export function namedLimits(refusal: string) {
  const text = refusal.replace(/(?<=\d),(?=\d{3}\b)/g, "");
  const first = (patterns: RegExp[]) => patterns.map((pattern) => Number(pattern.exec(text)?.[1])).find(Boolean);
  const [context, bound] = [first(CONTEXT), first([OUTPUT_BOUND])];
  return {
    context: context && context >= LEAST_CONTEXT ? context : undefined,
    input: first(INPUT),
    output: bound ? bound - 1 : first(OUTPUT),
  };
}
