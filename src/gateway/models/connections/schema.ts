import { z } from "zod";
import { statedSchema } from "../config-files.ts";
import { VENDOR_PROVIDERS, type Vendor } from "../providers/providers.ts";
import { readServiceAccount } from "../providers/vertex.ts";

export const VENDORS = Object.keys(VENDOR_PROVIDERS) as [Vendor, ...Vendor[]];
export const STATUSES = ["ACTIVE", "INACTIVE"] as const;
export const MASK = "************";

const VERSIONS = "Must be v1, or a version such as 2024-10-21";

const matching = (pattern: RegExp, message: string) => z.string().trim().regex(pattern, message);
const key = matching(/^[\x21-\x7e]{1,4000}$/, "Must be a key, with no spaces");

export const modelName = matching(/^[\x20-\x7e]{1,200}$/, "Must be 1 to 200 ASCII characters");

/** The reference writes "Open AI", and most people do not. A provider's short name will do too. */
export const vendorSchema = z.preprocess((given) => {
  const plain = (name: unknown) => String(name).toLowerCase().replaceAll(/[ _-]/g, "");
  const namesOf = (vendor: Vendor) => [
    vendor,
    VENDOR_PROVIDERS[vendor].id,
    ...(VENDOR_PROVIDERS[vendor].aliases ?? []),
  ];
  return VENDORS.find((vendor) => namesOf(vendor).map(plain).includes(plain(given))) ?? given;
}, z.enum(VENDORS));

const { context, output, images } = statedSchema.shape;

/** Null takes a limit away again. */
export const limitsSchema = z.object({
  context: context.nullable(),
  output: output.nullable(),
  images: images.nullable(),
});

export const fieldsSchema = z
  .object({
    API_KEY: key,
    BASE_URL: z
      .url({ protocol: /^https?$/, error: "Must be an http:// or https:// URL" })
      .max(2000)
      .regex(/^\w+:\/\/[^/@?#]+(\/[^?#]*)?$/, "Must have no login, query or fragment")
      .overwrite((url) => url.replace(/(\/chat\/completions)?\/*$/, "")),
    MODEL_NAME: modelName,
    api_version: z.union([matching(/^\d{4}-\d\d-\d\d(-preview)?$/, VERSIONS), z.literal("v1")], VERSIONS),
    your_resource_name: matching(/^[a-z\d][a-z\d-]{0,62}$/i, "Must be the part before .openai.azure.com"),
    deployment_id: matching(/^\w[\w.-]{0,63}$/, "Must be 1 to 64 letters, digits, _, . or -"),
    // It becomes part of a host's name, and some other names under amazonaws.com are anyone's to take.
    REGION: matching(/^[a-z]{2,4}(-[a-z]+){1,2}-\d\d?$/, "Must be a region such as us-east-1"),
    ACCESS_KEY_ID: matching(/^\w{16,128}$/, "Must be an access key's id, such as AKIA…"),
    SECRET_ACCESS_KEY: key,
    SESSION_TOKEN: key,
    PROJECT: matching(/^[a-z\d][a-z\d.:-]{3,100}$/, "Must be a project's id or number"),
    LOCATION: matching(/^[a-z][a-z\d-]{1,40}$/, "Must be a location such as global"),
    SERVICE_ACCOUNT: z
      .string()
      .max(20_000)
      .refine((text) => text === MASK || readServiceAccount(text), "Must be the text of a service account's JSON key"),
    ...limitsSchema.shape,
  })
  .partial();
