// Opens a Vite project in headless Chromium, and obeys one line of JSON at a time. See browser.py.

import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
import * as vite from "vite";

const [mode, root, executablePath] = process.argv.slice(2);
const address = { host: "127.0.0.1", port: 0 };
const settings = { root, logLevel: "silent", server: address, preview: address };
const server = mode === "preview" ? await vite.preview(settings) : await (await vite.createServer(settings)).listen();
const software = ["--use-webgpu-adapter=swiftshader", "--use-angle=swiftshader", "--use-vulkan=swiftshader"];
const quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];
const args = ["--enable-unsafe-webgpu", "--enable-features=Vulkan", ...software, ...quiet];
const browser = await chromium.launch({ executablePath, args });
const page = await browser.newPage({ viewport: { width: 1000, height: 640 } });
page.setDefaultTimeout(120_000);
const problems = [];
page.on("pageerror", (error) => problems.push(error.message));
page.on("console", (message) => message.type() === "warning" && problems.push(message.text()));

const actions = {
  open: (path) => page.goto(server.resolvedUrls.local[0] + path).then(() => null),
  evaluate: (code) => page.evaluate(code),
  wait: async (code) => (await page.waitForFunction(code, null, { polling: 50 })).jsonValue(),
  // A WebGPU canvas cannot be read once it is shown, so this decodes a screenshot.
  pixels: async (selector) => {
    const decode = async (bytes) => {
      const image = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
      const context = new OffscreenCanvas(image.width, image.height).getContext("2d");
      context.drawImage(image, 0, 0);
      return [...context.getImageData(0, 0, image.width, image.height).data];
    };
    return page.evaluate(decode, [...(await page.locator(selector).screenshot())]);
  },
  problems: () => problems,
};
for await (const line of createInterface({ input: process.stdin })) {
  const [action, argument] = JSON.parse(line);
  try {
    console.log(JSON.stringify({ value: (await actions[action](argument)) ?? null }));
  } catch (error) {
    console.log(JSON.stringify({ error: [error.message, ...problems].join("\n") }));
  }
}
await browser.close();
await server.close();
