// What a page gets from `import forward from "shaderbuild:forward"`.

export type Value = boolean | number | string;
export type Select = Record<string, Value>;

export interface Shader<Axes = Select> {
  readonly name: string;
  readonly select: Axes;
  readonly wgsl: string;
  /** As docs/reflection.md describes it. */
  // biome-ignore lint/suspicious/noExplicitAny: it is JSON, and its schema grows
  readonly reflection: any;
}

export interface Pipeline<Axes = Select> {
  readonly name: string;
  readonly axes: { readonly [Axis in keyof Axes]: readonly Axes[Axis][] };
  readonly variants: readonly Axes[];
  /** Loads a variant on first use. An axis that is left out takes its first value. */
  get(select?: Partial<Axes>): Promise<Shader<Axes>>;
  /** Calls back after a rebuild, when `get` gives new shaders for `changed`. Returns what ends that. */
  onChange(listener: (changed: readonly Axes[]) => void): () => void;
}

/** A pipeline's entry in index.json. */
export interface Listing {
  axes: Record<string, Value[]>;
  variants: { name: string; select: Select }[];
}

type Loader = (variant: string) => Promise<Shader>;

export class LivePipeline implements Pipeline {
  readonly name: string;
  #listing: Listing;
  readonly #load: Loader;
  readonly #loaded = new Map<string, Promise<Shader>>();
  readonly #listeners = new Set<(changed: readonly Select[]) => void>();

  constructor(name: string, listing: Listing, load: Loader) {
    this.name = name;
    this.#listing = listing;
    this.#load = load;
  }

  get axes() {
    return this.#listing.axes;
  }

  get variants() {
    return this.#listing.variants.map((variant) => variant.select);
  }

  async get(select: Partial<Select> = {}): Promise<Shader> {
    const given = new Map(Object.entries(select));
    const unknown = [...given.keys()].find((axis) => !Object.hasOwn(this.axes, axis));
    if (unknown !== undefined) throw new RangeError(`the pipeline ${this.name} has no axis ${unknown}`);
    const wanted = Object.entries(this.axes).map(([axis, values]) => [axis, given.get(axis) ?? values[0]] as const);
    const found = this.#listing.variants.find((each) => wanted.every(([axis, value]) => each.select[axis] === value));
    if (!found) throw new RangeError(`the pipeline ${this.name} has no variant ${JSON.stringify(select)}`);
    let shader = this.#loaded.get(found.name);
    if (!shader) {
      shader = this.#load(found.name);
      this.#loaded.set(found.name, shader);
      shader.catch(() => this.#loaded.delete(found.name));
    }
    return shader;
  }

  onChange(listener: (changed: readonly Select[]) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  update(listing: Listing, rebuilt: readonly string[]): void {
    this.#listing = listing;
    const names = new Set(rebuilt);
    for (const name of names) this.#loaded.delete(name);
    const changed = listing.variants.filter((variant) => names.has(variant.name)).map((variant) => variant.select);
    for (const listener of [...this.#listeners]) listener(changed);
  }
}

export async function fetchShader(url: string): Promise<Shader> {
  const response = await fetch(url, { cache: "no-store" });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}
