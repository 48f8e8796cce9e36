// Starts `shaderbuild lsp`, which does all the rest.

import { type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    workspace.onDidGrantWorkspaceTrust(restart),
    workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("shaderbuild") && restart()),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  const running = client;
  client = undefined;
  if (running?.isRunning()) await running.stop();
}

async function restart(): Promise<void> {
  await deactivate();
  const [command, ...args] = workspace.getConfiguration("shaderbuild").get<string[]>("command", []);
  if (!command || !workspace.isTrusted) return;
  // Another extension may have claimed `.wgsl` for a language of that name.
  const documentSelector = ["wesl", "wgsl"].flatMap((language) =>
    ["file", "untitled"].map((scheme) => ({ language, scheme })),
  );
  client = new LanguageClient("shaderbuild", "shaderbuild", { command, args }, { documentSelector });
  try {
    await client.start();
  } catch {
    window.showErrorMessage(`Cannot start ${command}. Install its extra "editor", or set shaderbuild.command.`);
  }
}
