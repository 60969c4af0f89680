/** What one source knows of a model. Sizes are in tokens. */
export interface Facts {
  /** Input and output together. */
  context?: number | undefined;
  input?: number | undefined;
  output?: number | undefined;
  images?: boolean | undefined;
  /** The kinds of input that it takes beside text and pictures, such as `pdf`. */
  others?: string[] | undefined;
}

export interface Limits {
  context: number;
  input: number | undefined;
  output: number;
  images: boolean;
  others: string[];
  /** Nothing has told the size of its context. */
  isAssumed: boolean;
}

export interface Sources {
  stated: Facts;
  /** By the model's own server. */
  listed?: Facts | undefined;
  catalogued?: Facts | undefined;
  /** From its refusals. */
  learnt?: Facts | undefined;
  /** The context of a model of which nothing is known. */
  assumed: number;
}

const USUAL_OUTPUT = 8192;

const least = (...sizes: (number | undefined)[]) => Math.min(...sizes.map((size) => size ?? Infinity));

/** The first source that knows decides, but a refusal can lower what any of them says. */
export function limitsFrom({ stated, listed = {}, catalogued = {}, learnt = {}, assumed }: Sources): Limits {
  const told = least(stated.context ?? listed.context ?? catalogued.context, learnt.context);
  const context = told === Infinity ? assumed : told;

  // The output counts against the context, so one that is too large would leave no room for the conversation.
  const quarter = Math.ceil(context / 4);
  const wanted = least(
    stated.output ?? listed.output ?? catalogued.output ?? least(USUAL_OUTPUT, quarter),
    learnt.output,
  );
  const isChosen = stated.output !== undefined && context === (stated.context ?? context) && wanted < context;
  const output = isChosen || wanted <= context / 2 ? wanted : quarter;

  return {
    context,
    input: context === catalogued.context ? catalogued.input : undefined,
    output,
    // A picture that it refuses is left out, so trying costs nothing.
    images: stated.images ?? listed.images ?? catalogued.images ?? true,
    others: catalogued.others ?? [],
    isAssumed: told === Infinity,
  };
}
