// The Vite plugin: `shaderbuild:NAME` is a pipeline of the nearest shaderbuild.toml.

import { existsSync } from "node:fs";
import { dirname, extname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { normalizePath, type Plugin, type ResolvedConfig, type ViteDevServer } from "vite";
import { build, Daemon, type Diagnostic, described, inputsIn, type Report, type Setup } from "./compiler.ts";
import { OutputFolder } from "./folder.ts";

export interface Options {
  /** Default: the nearest shaderbuild.toml from Vite's root upward. */
  manifest?: string;
  /** Where outputs and their types go. Default: `shaders.generated` in Vite's root. */
  out?: string;
  /** Default: all. */
  pipelines?: readonly string[];
  /** How to run shaderbuild. Default: `["shaderbuild"]`. */
  command?: readonly string[];
  /** More flags for `build` and `watch`, such as `--select=FOG=true`. */
  flags?: readonly string[];
}

const PREFIX = "shaderbuild:";
const ROUTE = "@shaderbuild/";
const HERE = fileURLToPath(import.meta.url);
const CLIENT = normalizePath(join(dirname(HERE), `client${extname(HERE)}`));
const CLIENT_TYPES = "vite-plugin-shaderbuild/client";
const quoted = JSON.stringify;

export default function shaderbuild(options: Options = {}): Plugin {
  let config: ResolvedConfig;
  let setup: Setup;
  let folder: OutputFolder;
  let daemon: Daemon | undefined;
  let errors: Diagnostic[] = [];

  function take(report: Report): void {
    folder.refresh(CLIENT_TYPES);
    errors = report.diagnostics.filter(({ severity }) => severity === "error");
    for (const diagnostic of report.diagnostics) {
      const { file, line, column } = diagnostic;
      const text = `${file ? `${file}:${line}:${column}: ` : ""}${described(diagnostic, setup.manifest).message}`;
      config.logger[diagnostic.severity === "error" ? "error" : "warn"](text);
    }
  }

  function showError(server: ViteDevServer): void {
    if (errors[0]) server.ws.send({ type: "error", err: described(errors[0], setup.manifest) });
  }

  function announce(server: ViteDevServer, report: Report): void {
    const hadErrors = errors.length > 0;
    take(report);
    const files = new Set(report.written);
    for (const name of folder.names) {
      const rebuilt = folder.owners(name, files);
      if (rebuilt.length || files.has("index.json")) {
        server.ws.send("shaderbuild:update", { name, listing: folder.listing(name), rebuilt });
      }
    }
    // A page that loads later must get the new listings.
    for (const { moduleGraph } of Object.values(server.environments)) {
      for (const [id, module] of moduleGraph.idToModuleMap) {
        if (id.startsWith(`\0${PREFIX}`)) moduleGraph.invalidateModule(module);
      }
    }
    if (hadErrors && !errors.length) server.ws.send("shaderbuild:mended");
    showError(server);
  }

  return {
    name: "shaderbuild",

    configResolved(resolved) {
      config = resolved;
      folder = new OutputFolder(resolve(config.root, options.out ?? "shaders.generated"));
      const flags = ["--target=wgsl", "--dialect=webgpu", `--out=${folder.path}`, ...(options.flags ?? [])];
      setup = {
        command: options.command ?? ["shaderbuild"],
        manifest: options.manifest ? resolve(config.root, options.manifest) : nearestManifest(config.root),
        flags: [...flags, "--", ...(options.pipelines ?? [])],
      };
    },

    async configureServer(server) {
      daemon = new Daemon(
        setup,
        (report) => announce(server, report),
        (said) => config.logger.error(said),
      );
      server.ws.on("shaderbuild:loaded", () => showError(server));
      server.middlewares.use((request, response, next) => {
        const url = new URL(request.url ?? "", "http://localhost");
        if (!url.pathname.endsWith(`/${ROUTE}`)) return next();
        const shader = folder.shader(url.searchParams.get("pipeline") ?? "", url.searchParams.get("variant") ?? "");
        response.writeHead(shader ? 200 : 404, { "Content-Type": shader ? "application/json" : "text/plain" });
        response.end(shader ? quoted(shader) : "this variant has not been built");
      });
      await daemon.ready;
    },

    async buildStart() {
      if (config.command !== "build") return;
      const depfile = join(folder.path, "inputs.d");
      folder.prepare();
      take(await build(setup, depfile));
      if (this.meta.watchMode && existsSync(depfile)) for (const input of inputsIn(depfile)) this.addWatchFile(input);
    },

    closeBundle() {
      daemon?.stop();
    },

    resolveId(id) {
      return id.startsWith(PREFIX) ? `\0${id}` : undefined;
    },

    load(id, wanted) {
      if (!id.startsWith(`\0${PREFIX}`)) return;
      const [name = "", variant] = id.slice(PREFIX.length + 1).split("/");
      const listing = folder.listing(name);
      const own = errors.find(({ variants }) => !variants.length || variants.some((it) => it.startsWith(`${name}/`)));
      // The dev server goes on with the last good outputs.
      if (own && (config.command === "build" || !listing)) return this.error(described(own, setup.manifest));
      if (!listing) return this.error(`${setup.manifest} has no pipeline ${name}, only: ${folder.names.join(", ")}`);
      if (variant !== undefined) return `export default JSON.parse(${quoted(quoted(folder.shader(name, variant)))});`;
      const start = `import { LivePipeline, fetchShader } from ${quoted(CLIENT)};
        const name = ${quoted(name)}, listing = JSON.parse(${quoted(quoted(listing))});`;
      if (config.command === "serve" && !wanted?.ssr) return start + liveModule(config.base);
      const loaders = listing.variants.map(
        (it) => `[${quoted(it.name)}, () => import(${quoted(`${PREFIX}${name}/${it.name}`)})]`,
      );
      return `${start}
        const loaders = new Map([${loaders.join(",\n")}]);
        export default new LivePipeline(name, listing, async (variant) => (await loaders.get(variant)()).default);`;
    },
  };
}

/** It keeps its one object through every rebuild, so nothing that imports it runs again. */
function liveModule(base: string): string {
  return `
    const url = (variant) => ${quoted(`${base}${ROUTE}?`)} + new URLSearchParams({ pipeline: name, variant });
    const pipeline = new LivePipeline(name, listing, (variant) => fetchShader(url(variant)));
    import.meta.hot?.on("shaderbuild:update", (it) => it.name === name && pipeline.update(it.listing, it.rebuilt));
    // Vite's own way to clear its overlay reloads the page.
    import.meta.hot?.on("shaderbuild:mended", () => {
      globalThis.document?.querySelectorAll("vite-error-overlay").forEach((overlay) => overlay.close());
    });
    import.meta.hot?.send("shaderbuild:loaded");
    export default pipeline;`;
}

function nearestManifest(start: string): string {
  for (let folder = start; ; folder = dirname(folder)) {
    const path = join(folder, "shaderbuild.toml");
    if (existsSync(path)) return path;
    if (dirname(folder) === folder) throw new Error(`there is no shaderbuild.toml in ${start} or above it`);
  }
}
