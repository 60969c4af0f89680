/** From 32 on, llama.cpp would use a BLAS library, which the tests' image would then have to hold. */
const WIDTH = 16;
const ALIGNMENT = 32;
const END = 2;

const u32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const u64 = (value) => Buffer.from(BigUint64Array.of(BigInt(value)).buffer);
const f32 = (value) => Buffer.from(Float32Array.of(value).buffer);
const text = (value) => Buffer.concat([u64(Buffer.byteLength(value)), Buffer.from(value)]);
const list = (type, write, items) => Buffer.concat([u32(9), u32(type), u64(items.length), ...items.map(write)]);
const padded = (bytes) => Buffer.concat([bytes, Buffer.alloc(-bytes.length & (ALIGNMENT - 1))]);

function typed(value) {
  if (Buffer.isBuffer(value)) return value;
  if (typeof value === "boolean") return Buffer.concat([u32(7), Buffer.of(Number(value))]);
  if (typeof value === "string") return Buffer.concat([u32(8), text(value)]);
  return Buffer.concat(Number.isInteger(value) ? [u32(4), u32(value)] : [u32(6), f32(value)]);
}

/**
 * A one-layer Llama of 50 kB that answers every prompt with `words`. Its layer adds nothing, so each token follows
 * from the one before it: a word's embedding points to the next word, and any other token's to the first.
 * Without a `vocabulary`, each byte of a prompt is a token.
 */
export function tinyModel(words, facts = {}, vocabulary = []) {
  const bytes = Array.from({ length: 256 }, (_, byte) => `<0x${byte.toString(16).toUpperCase().padStart(2, "0")}>`);
  const tokens = ["<unk>", "<s>", "</s>", ...bytes, ...vocabulary, ...words];
  const first = tokens.length - words.length;
  const kinds = [2, 3, 3, ...bytes.map(() => 6), ...[...vocabulary, ...words].map(() => 1)];
  const placeOf = (token) => (token === END ? words.length : token - first);

  const ones = [[WIDTH], () => 1];
  const zeros = [[WIDTH, WIDTH], () => 0];
  const silent = ["attn_q", "attn_k", "attn_v", "attn_output", "ffn_gate", "ffn_up", "ffn_down"];
  const tensors = Object.entries({
    token_embd: [[WIDTH, tokens.length], (token, axis) => Number(axis === Math.max(0, token - first + 1))],
    output: [[WIDTH, tokens.length], (token, axis) => (axis === placeOf(token) ? 10 : 0)],
    output_norm: ones,
    "blk.0.attn_norm": ones,
    "blk.0.ffn_norm": ones,
    ...Object.fromEntries(silent.map((name) => [`blk.0.${name}`, zeros])),
  }).map(([name, [shape, weight]]) => {
    const length = WIDTH * (shape[1] ?? 1);
    const data = Float32Array.from({ length }, (_, at) => weight(Math.floor(at / WIDTH), at % WIDTH));
    return { name, shape, data: Buffer.from(data.buffer) };
  });

  const entries = Object.entries({
    "general.architecture": "llama",
    "llama.context_length": 32_768,
    "llama.embedding_length": WIDTH,
    "llama.feed_forward_length": WIDTH,
    "llama.block_count": 1,
    "llama.attention.head_count": 1,
    "llama.attention.layer_norm_rms_epsilon": 1e-5,
    "tokenizer.ggml.model": "llama",
    "tokenizer.ggml.add_space_prefix": false,
    "tokenizer.ggml.tokens": list(8, text, tokens),
    "tokenizer.ggml.token_type": list(5, u32, kinds),
    ...facts,
  });

  const header = [Buffer.from("GGUF"), u32(3), u64(tensors.length), u64(entries.length)];
  for (const [key, value] of entries) header.push(text(key), typed(value));
  let offset = 0;
  for (const { name, shape, data } of tensors) {
    header.push(text(`${name}.weight`), u32(shape.length), ...shape.map(u64), u32(0), u64(offset));
    offset += data.length;
  }
  return Buffer.concat([padded(Buffer.concat(header)), ...tensors.map(({ data }) => data)]);
}
