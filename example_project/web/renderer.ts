// Draws the scene with WebGPU, as renderer.py does with wgpu. Numbers and layouts come from reflection and bindings.

import blur from "shaderbuild:blur";
import exposure, { type Axes as ExposureAxes } from "shaderbuild:exposure";
import forward, { type Axes as ForwardAxes } from "shaderbuild:forward";
import march, { type Axes as Features } from "shaderbuild:march";
import post, { type Axes as PostAxes } from "shaderbuild:post";
import type { Shader } from "vite-plugin-shaderbuild/client";
import * as scene from "./scene.ts";
import * as blurs from "./shaders.generated/blur/bindings.ts";
import * as meshes from "./shaders.generated/forward/bindings.ts";
import * as marched from "./shaders.generated/march/bindings.ts";
import * as posts from "./shaders.generated/post/bindings.ts";

export interface Choice {
  features: Features;
  /** For every sphere, in place of its own. */
  material: ForwardAxes["M"] | undefined;
  meter: ExposureAxes["M"];
  steps: PostAxes["Steps"];
}

type AnyShader = Shader<unknown>;
type Resources = Record<string, GPUBuffer | GPUTexture | GPUSampler>;
type Pipeline = GPURenderPipeline | GPUComputePipeline;
interface Bindings {
  bindings: Record<string, { binding: number; data?: marched.Codec<never> }>;
  variants: readonly { name: string; forms: Partial<Record<string, string>> }[];
}

const HDR = "rgba16float";
const DISPLAY = "rgba8unorm-srgb";
const DEPTH = { format: "depth32float", depthWriteEnabled: true, depthCompare: "less-equal" } as const;
const TOP_OF_PYRAMID = 10;

/** The bytes of a value, for a binding whose type depends on the variant. */
function packed(from: Bindings, shader: AnyShader, name: string, value: unknown): ArrayBuffer {
  const form = from.variants.find((variant) => variant.name === shader.name)?.forms[name] ?? name;
  return from.bindings[form].data?.pack(value as never) ?? new ArrayBuffer(0);
}

function cleared(view: GPUTextureView): GPURenderPassColorAttachment {
  return { view, loadOp: "clear", storeOp: "store" };
}

export class Renderer {
  readonly #device: GPUDevice;
  readonly #context: GPUCanvasContext;
  readonly #bilinear: GPUSampler;
  readonly #tiling: GPUSampler;
  /** A rebuilt variant is a new object, and so gets a new pipeline. */
  readonly #pipelines = new WeakMap<AnyShader, Pipeline>();
  #made: (GPUBuffer | GPUTexture)[] = [];

  constructor(device: GPUDevice, canvas: HTMLCanvasElement) {
    const linear = { minFilter: "linear", magFilter: "linear" } as const;
    this.#device = device;
    this.#context = canvas.getContext("webgpu") as GPUCanvasContext;
    this.#context.configure({ device, format: "rgba8unorm", viewFormats: [DISPLAY] });
    this.#bilinear = device.createSampler(linear);
    this.#tiling = device.createSampler({ ...linear, addressModeU: "repeat", addressModeV: "repeat" });
  }

  async render(choice: Choice): Promise<void> {
    const encoder = this.#device.createCommandEncoder();
    const picture = await this.#drawScene(encoder, choice);
    const blurred = this.#blur(encoder, await blur.get(), picture);
    const middle_gray = this.#measure(encoder, await exposure.get({ M: choice.meter }), blurred);
    this.#postProcess(encoder, await post.get({ Steps: choice.steps }), { picture, blurred, middle_gray });
    this.#device.queue.submit([encoder.finish()]);
    await this.#device.queue.onSubmittedWorkDone();
    for (const each of this.#made.splice(0)) each.destroy();
  }

  async #drawScene(encoder: GPUCommandEncoder, { features, material }: Choice): Promise<GPUTexture> {
    const { width, height } = this.#context.canvas;
    const picture = this.#texture(width, height, HDR, GPUTextureUsage.RENDER_ATTACHMENT);
    const view = this.#texture(width, height, DEPTH.format, GPUTextureUsage.RENDER_ATTACHMENT).createView();
    const draws = encoder.beginRenderPass({
      colorAttachments: [cleared(picture.createView())],
      depthStencilAttachment: { view, depthLoadOp: "clear", depthClearValue: 1, depthStoreOp: "discard" },
    });
    const shared = {
      frame: this.#buffer(marched.Frame.pack(scene.frame(width / height))),
      objects: this.#buffer(marched.bindings.objects.data.pack(scene.objects())),
    };
    this.#draw(draws, await march.get(features), HDR, shared, { depthStencil: DEPTH });
    draws.draw(3);

    const { vertex, vertexBuffer } = meshes.entryPoints.vs_main;
    const points = scene.sphereTriangles();
    const vertices = new DataView(new ArrayBuffer(points.length * vertex.size));
    for (const [at, point] of points.entries())
      vertex.write(vertices, at * vertex.size, { position: point, normal: point });
    draws.setVertexBuffer(0, this.#buffer(vertices.buffer));
    for (const sphere of scene.spheres) {
      const M = material ?? (`package::materials::${sphere.material}` as ForwardAxes["M"]);
      const model = material ? (scene.spheres.find((each) => M.endsWith(`::${each.material}`)) ?? sphere) : sphere;
      const shader = await forward.get({ ...features, M });
      const own = {
        model_to_world: this.#buffer(meshes.bindings.model_to_world.data.pack(scene.modelToWorld(sphere))),
        material: this.#buffer(packed(meshes, shader, "material", model.settings)),
      };
      const state = { depthStencil: DEPTH, primitive: { cullMode: "back" as const }, buffers: [vertexBuffer] };
      this.#draw(draws, shader, HDR, { ...shared, ...own, ...this.#maps(model) }, state);
      draws.draw(points.length);
    }
    draws.end();
    return picture;
  }

  /** The textures and samplers of the `material` block, by the names of the members that hold them. */
  #maps(sphere: scene.Sphere): Resources {
    const resources: Resources = {};
    for (const [member, name] of Object.entries(sphere.maps ?? {})) {
      const size = scene.TEXTURE_SIZE;
      const texture = this.#texture(size, size, "rgba8unorm", GPUTextureUsage.COPY_DST);
      this.#device.queue.writeTexture({ texture }, scene.texels(name), { bytesPerRow: 4 * size }, [size, size]);
      resources[`material.${member}.image`] = texture;
      resources[`material.${member}.filtering`] = this.#tiling;
    }
    return resources;
  }

  /** Goes down a pyramid of half-sized pictures and up again. */
  #blur(encoder: GPUCommandEncoder, shader: AnyShader, picture: GPUTexture): GPUTexture {
    const [across, down] = blurs.entryPoints.main.workgroupSize;
    const step = (source: GPUTexture, sharper: GPUTexture, shrink: number, settings: blurs.Blur) => {
      const [width, height] = [Math.ceil(sharper.width / shrink), Math.ceil(sharper.height / shrink)];
      const destination = this.#texture(width, height, HDR, GPUTextureUsage.STORAGE_BINDING);
      const resources = { source, sharper, destination, blur: this.#buffer(blurs.Blur.pack(settings)) };
      this.#dispatch(encoder, shader, resources, Math.ceil(width / across), Math.ceil(height / down));
      return destination;
    };
    const levels = [picture];
    while (levels.length < 3 || levels[0].height > TOP_OF_PYRAMID) {
      levels.unshift(step(levels[0], levels[0], 2, { tint: [1, 1, 1], radius: 1.5, detail: 0 }));
    }
    const upward = { tint: [1.05, 0.98, 0.92], radius: 1, detail: 0.25 };
    return levels.slice(0, -2).reduce((blurred, level) => step(blurred, level, 1, upward));
  }

  #measure(encoder: GPUCommandEncoder, shader: AnyShader, picture: GPUTexture): GPUBuffer {
    const middle_gray = this.#buffer(new ArrayBuffer(4));
    this.#dispatch(encoder, shader, { picture, middle_gray }, 1, 1);
    return middle_gray;
  }

  #postProcess(encoder: GPUCommandEncoder, shader: Shader<PostAxes>, resources: Resources): void {
    const names = shader.select.Steps.split(",").map((step) => step.trim().replace("fx::", ""));
    const settings = names.map((name, at) => [`_${at}`, scene.effects[name as keyof typeof scene.effects]]);
    const chain = this.#buffer(packed(posts, shader, "chain", Object.fromEntries(settings)));
    const view = this.#context.getCurrentTexture().createView({ format: DISPLAY });
    const draws = encoder.beginRenderPass({ colorAttachments: [cleared(view)] });
    this.#draw(draws, shader, DISPLAY, { ...resources, chain }, { constants: posts.constants({ supersampling: 1 }) });
    draws.draw(3);
    draws.end();
  }

  #draw(
    draws: GPURenderPassEncoder,
    shader: AnyShader,
    format: GPUTextureFormat,
    resources: Resources,
    { buffers, constants, ...state }: Partial<GPURenderPipelineDescriptor & GPUVertexState>,
  ): void {
    const pipeline = this.#pipeline(shader, (module) => {
      const stages = { vertex: { module, buffers }, fragment: { module, constants, targets: [{ format }] } };
      return this.#device.createRenderPipeline({ ...state, ...stages, layout: "auto" });
    });
    draws.setPipeline(pipeline);
    this.#bind(draws, shader, pipeline, resources);
  }

  #dispatch(encoder: GPUCommandEncoder, shader: AnyShader, resources: Resources, x: number, y: number): void {
    const make = (module: GPUShaderModule) =>
      this.#device.createComputePipeline({ layout: "auto", compute: { module } });
    const pipeline = this.#pipeline(shader, make);
    const dispatches = encoder.beginComputePass();
    dispatches.setPipeline(pipeline);
    this.#bind(dispatches, shader, pipeline, resources);
    dispatches.dispatchWorkgroups(x, y);
    dispatches.end();
  }

  #pipeline<P extends Pipeline>(shader: AnyShader, make: (module: GPUShaderModule) => P): P {
    const pipeline = this.#pipelines.get(shader) ?? make(this.#device.createShaderModule({ code: shader.wgsl }));
    this.#pipelines.set(shader, pipeline);
    return pipeline as P;
  }

  #bind(commands: GPUBindingCommandsMixin, shader: AnyShader, pipeline: Pipeline, given: Resources): void {
    const resources: Resources = { bilinear: this.#bilinear, ...given };
    const groups: GPUBindGroupEntry[][] = [];
    for (const { name, group, binding, visibility } of shader.reflection.bindings) {
      const it = resources[name];
      const resource = it instanceof GPUBuffer ? { buffer: it } : it instanceof GPUTexture ? it.createView() : it;
      if (visibility.length) groups[group] = [...(groups[group] ?? []), { binding, resource }];
    }
    groups.forEach((entries, group) => {
      const layout = pipeline.getBindGroupLayout(group);
      commands.setBindGroup(group, this.#device.createBindGroup({ layout, entries }));
    });
  }

  #buffer(bytes: ArrayBuffer): GPUBuffer {
    const { UNIFORM, STORAGE, VERTEX, COPY_DST } = GPUBufferUsage;
    const buffer = this.#device.createBuffer({ size: bytes.byteLength, usage: UNIFORM | STORAGE | VERTEX | COPY_DST });
    this.#device.queue.writeBuffer(buffer, 0, bytes);
    this.#made.push(buffer);
    return buffer;
  }

  #texture(width: number, height: number, format: GPUTextureFormat, usage: number): GPUTexture {
    const descriptor = { size: [width, height], format, usage: usage | GPUTextureUsage.TEXTURE_BINDING };
    const texture = this.#device.createTexture(descriptor);
    this.#made.push(texture);
    return texture;
  }
}
