// Uses the generated types with no cast and no test of a reply's shape.
import createClient from "openapi-fetch";
import type { components, paths } from "./pairgp.js";

function dataOf<T>(reply: { data?: T; error?: components["schemas"]["Problem"] }): T {
  if (reply.data === undefined) throw new Error(reply.error?.detail);
  return reply.data;
}

export async function run(baseUrl: string) {
  const api = createClient<paths>({ baseUrl });
  const x = [...Array(30).keys()];
  const outputs = [{ name: "a", x, y: x.map((n) => 2 * n + 0.01 * Math.sin(n * n)) }];

  const dataset = dataOf(await api.POST("/v1/datasets", { body: { outputs } }));
  const started = dataOf(await api.POST("/v1/fits", { body: { dataset_id: dataset.id } }));
  const ofFit = { fit_id: started.id };
  const fit = dataOf(await api.GET("/v1/fits/{fit_id}", { params: { path: ofFit, query: { wait: 60 } } }));
  const rows = dataOf(await api.GET("/v1/fits/{fit_id}/forecasts", { params: { path: ofFit, query: { horizon: 1 } } }));
  const filled = dataOf(await api.GET("/v1/fits/{fit_id}/filled", { params: { path: ofFit } }));

  const path = { name: `typed-${dataset.id}` };
  dataOf(await api.PUT("/v1/models/{name}", { params: { path }, body: { dataset_id: dataset.id } }));
  dataOf(await api.GET("/v1/models/{name}", { params: { path, query: { wait: 60 } } }));
  const full = dataOf(await api.POST("/v1/models/{name}/forecasts", { params: { path }, body: { horizon: 1 } }));
  const atOnce = dataOf(
    await api.POST("/v1/forecasts", { params: { query: { keep: false } }, body: { outputs, target: "a", horizon: 1 } }),
  );

  const medians: number[] = [rows[0].median, full.rows[0].median, atOnce.median[0]];
  return { status: fit.status, version: dataset.version, filled: filled.filter((row) => row.filled).length, medians };
}
