/** What apps need to know of the server's models. */
export interface ModelList {
  findFor(organizationId: number, id: string): Promise<{ id: string } | undefined>;
  listFor(organizationId: number): Promise<{ id: string; endpoint?: { remoteId: string } }[]>;
  defaultFor(organizationId: number): Promise<string>;
}

const DATE = /-(\d{8}|\d{4}-\d\d-\d\d)$/;

/** The configured model that a definition means. Its name may lack the provider, or carry a date that ours lacks. */
export async function matchModel(models: ModelList, organizationId: number, requested: string) {
  if (await models.findFor(organizationId, requested)) return requested;
  const offered = await models.listFor(organizationId);
  const endsIn = (id: string, name: string) => `/${id.toLowerCase()}`.endsWith(`/${name.toLowerCase()}`);
  const named = (name: string) =>
    (
      offered.find(({ id }) => endsIn(id, name)) ??
      offered.find(({ endpoint }) => endpoint && endsIn(endpoint.remoteId, name))
    )?.id;
  return named(requested) ?? named(requested.replace(DATE, ""));
}

/** Chosen at each use, so an app takes up its model as soon as the server has it. */
export async function chooseModel(models: ModelList, organizationId: number, requested: string | undefined) {
  return (requested && (await matchModel(models, organizationId, requested))) || models.defaultFor(organizationId);
}
