// The page: a control for each axis, and a new picture whenever one of those or a shader changes.

import blur from "shaderbuild:blur";
import exposure from "shaderbuild:exposure";
import forward from "shaderbuild:forward";
import march from "shaderbuild:march";
import post from "shaderbuild:post";
import { type Choice, Renderer } from "./renderer.ts";

const canvas = document.querySelector("canvas") as HTMLCanvasElement;
const form = document.querySelector("form") as HTMLFormElement;
const status = document.querySelector("output") as HTMLOutputElement;

/** Adds a control, and returns what reads it. */
function control<T>(name: string, values: readonly T[]): () => T {
  const select = Object.assign(document.createElement("select"), { name });
  for (const value of values) select.add(new Option(`${value ?? "as in the scene"}`.replace(/\w+::/g, "")));
  form.appendChild(document.createElement("label")).append(`${name} `, select);
  return () => values[select.selectedIndex];
}

const shadows = control("SHADOWS", march.axes.SHADOWS);
const fog = control("FOG", march.axes.FOG);
const material = control("Material", [undefined, ...forward.axes.M]);
const meter = control("Meter", exposure.axes.M);
const steps = control("Steps", post.axes.Steps);

function chosen(): Choice {
  return { features: { SHADOWS: shadows(), FOG: fog() }, material: material(), meter: meter(), steps: steps() };
}

async function start() {
  const device = await (await navigator.gpu?.requestAdapter())?.requestDevice();
  if (!device) throw new Error("this browser has no WebGPU");
  device.addEventListener("uncapturederror", (event) => fail(event.error));
  canvas.width = Number(new URLSearchParams(location.search).get("width") ?? 1200);
  canvas.height = canvas.width / 2;
  const renderer = new Renderer(device, canvas);
  let pictures = 0;
  let drawing = Promise.resolve();
  const draw = () => {
    const next = async () => {
      await renderer.render(chosen());
      status.value = `Picture ${++pictures}. Edit a color in shaders/sky.wesl, and save.`;
    };
    drawing = drawing.then(next).catch(fail);
  };
  form.addEventListener("change", draw);
  for (const pipeline of [march, forward, blur, exposure, post]) pipeline.onChange(draw);
  draw();
}

function fail(error: { message: string }) {
  status.value = `Error: ${error.message}`;
  console.warn(error.message);
}

start().catch(fail);
