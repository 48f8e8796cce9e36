// Runs shaderbuild, and reads its reports.

import { type ChildProcess, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { createInterface } from "node:readline";

export interface Diagnostic {
  severity: "error" | "warning";
  code: string;
  message: string;
  file: string;
  line: number;
  column: number;
  notes: string[];
  variants: string[];
  when?: string;
}

export interface Report {
  written: string[];
  removed: string[];
  diagnostics: Diagnostic[];
}

export interface Setup {
  command: readonly string[];
  manifest: string;
  /** For both `build` and `watch`. */
  flags: readonly string[];
}

/** `ended` is told what the command printed beside its reports. */
function start(setup: Setup, words: string[], reported: (report: Report) => void, ended: (said: string) => void) {
  const [program = "shaderbuild", ...first] = setup.command;
  const all = [...first, ...words, "--json", `--manifest=${setup.manifest}`, ...setup.flags];
  const child = spawn(program, all, { stdio: ["ignore", "pipe", "pipe"], windowsHide: true });
  let said = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    said = (said + text).slice(-4000);
  });
  child.on("error", (error) => {
    said = `cannot run ${program} (${error.message}): install shaderbuild, or set the plugin's \`command\``;
  });
  child.on("close", (status, signal) => ended(said.trim() || `shaderbuild ended with ${signal ?? status}`));
  createInterface({ input: child.stdout }).on("line", (line) => {
    if (line.startsWith("{") && line.endsWith("}")) reported(JSON.parse(line));
  });
  return child;
}

export function build(setup: Setup, depfile: string): Promise<Report> {
  return new Promise((done, fail) => {
    start(setup, ["build", `--depfile=${depfile}`], done, (said) => fail(new Error(said)));
  });
}

/** The files and folders that a depfile lists. */
export function inputsIn(depfile: string): string[] {
  const words =
    readFileSync(depfile, "utf8")
      .replaceAll("\\\n", " ")
      .match(/(?:\\[ #]|\S)+/g) ?? [];
  return words.filter((word) => !word.endsWith(":")).map((word) => word.replace(/\\([ #])|\$(\$)/g, "$1$2"));
}

const RESTART_MS = 500;

/** `shaderbuild watch`, started again if it dies after it has worked. */
export class Daemon {
  readonly ready: Promise<void>;
  #child: ChildProcess | undefined;
  #isStopped = false;
  readonly #kill = () => this.#child?.kill();

  constructor(setup: Setup, reported: (report: Report) => void, died: (said: string) => void) {
    this.ready = new Promise((done, fail) => {
      const run = () => {
        let hasWorked = false;
        const report = (found: Report) => {
          hasWorked = true;
          reported(found);
          done();
        };
        if (this.#isStopped) return;
        this.#child = start(setup, ["watch"], report, (said) => {
          fail(new Error(said));
          if (this.#isStopped) return;
          died(said);
          if (hasWorked) setTimeout(run, RESTART_MS).unref();
        });
      };
      run();
    });
    process.once("exit", this.#kill);
  }

  stop(): void {
    this.#isStopped = true;
    process.off("exit", this.#kill);
    this.#kill();
  }
}

/** As Vite shows an error, in the terminal and in its overlay. */
export function described(diagnostic: Diagnostic, manifest: string) {
  const { line, column, when } = diagnostic;
  const remarks = [...(when ? [`when ${when}`] : []), ...diagnostic.notes.map((note) => `note: ${note}`)];
  const message = [`${diagnostic.severity}[${diagnostic.code}]: ${diagnostic.message}`, ...remarks].join("\n");
  const shown = { plugin: "shaderbuild", message, stack: "" };
  if (!diagnostic.file) return shown;
  const file = resolve(dirname(manifest), diagnostic.file);
  return { ...shown, id: file, loc: { file, line, column }, frame: excerpt(file, line, column) };
}

function excerpt(file: string, line: number, column: number): string {
  try {
    const text = readFileSync(file, "utf8").split(/\r\n?|\n/)[line - 1] ?? "";
    const indent = [...text].slice(0, column - 1).map((character) => (character === "\t" ? "\t" : " "));
    return `${line} | ${text}\n${" ".repeat(`${line}`.length)} | ${indent.join("")}^`;
  } catch {
    return ""; // It is inside a bundle, or gone.
  }
}
