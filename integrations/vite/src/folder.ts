// Reads the output folder, and declares the types of its pipelines.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Listing, Shader } from "./client.ts";

interface Indexed {
  axes: Listing["axes"];
  variants: (Listing["variants"][number] & { files: { wgsl?: string; reflection?: string } })[];
}

export class OutputFolder {
  readonly path: string;
  #pipelines = new Map<string, Indexed>();

  constructor(path: string) {
    this.path = path;
  }

  get names(): string[] {
    return [...this.#pipelines.keys()];
  }

  /** After each build. */
  refresh(client: string): void {
    const index = join(this.path, "index.json");
    if (!existsSync(index)) return;
    this.#pipelines = new Map(Object.entries(JSON.parse(readFileSync(index, "utf8")).pipelines));
    this.#write("pipelines.d.ts", this.#declarations(client));
  }

  prepare(): void {
    mkdirSync(this.path, { recursive: true });
  }

  listing(pipeline: string): Listing | undefined {
    const found = this.#pipelines.get(pipeline);
    return found && { axes: found.axes, variants: found.variants.map(({ name, select }) => ({ name, select })) };
  }

  /** The variants of a pipeline that have one of some files. */
  owners(pipeline: string, files: ReadonlySet<string>): string[] {
    const variants = this.#pipelines.get(pipeline)?.variants ?? [];
    return variants.filter((each) => Object.values(each.files).some((file) => files.has(file))).map(({ name }) => name);
  }

  /** Undefined if it has never been built. */
  shader(pipeline: string, variant: string): Shader | undefined {
    const found = this.#pipelines.get(pipeline)?.variants.find(({ name }) => name === variant);
    const [wgsl, reflection] = [found?.files.wgsl, found?.files.reflection].map((file) => file && this.#read(file));
    if (!found || wgsl === undefined || reflection === undefined) return undefined;
    return { name: found.name, select: found.select, wgsl, reflection: JSON.parse(reflection) };
  }

  #read(name: string): string | undefined {
    const path = join(this.path, name);
    return existsSync(path) ? readFileSync(path, "utf8") : undefined;
  }

  #write(name: string, text: string): void {
    if (this.#read(name) !== text) writeFileSync(join(this.path, name), text);
  }

  #declarations(client: string): string {
    const quoted = (value: unknown) => JSON.stringify(value);
    const modules = [...this.#pipelines].map(([name, { axes }]) => [
      `declare module ${quoted(`shaderbuild:${name}`)} {`,
      "  export interface Axes {",
      ...Object.entries(axes).map(([axis, values]) => `    ${quoted(axis)}: ${values.map(quoted).join(" | ")};`),
      "  }",
      `  const pipeline: import(${quoted(client)}).Pipeline<Axes>;`,
      "  export default pipeline;",
      "}",
    ]);
    return `${["// Made by shaderbuild. Do not edit.", ...modules.flat()].join("\n")}\n`;
  }
}
