// Prints each token of the argument with its innermost scope, by VS Code's own tokenizer.
const { readFileSync } = require("node:fs");
const oniguruma = require("vscode-oniguruma");
const { Registry } = require("vscode-textmate");

async function main() {
  await oniguruma.loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const registry = new Registry({ onigLib: oniguruma, loadGrammar: async () => require("./wesl.tmLanguage.json") });
  const grammar = await registry.loadGrammar("source.wesl");
  const found = [];
  let state = null;
  for (const line of process.argv[2].split("\n")) {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, state);
    found.push(...tokens.map((each) => [line.slice(each.startIndex, each.endIndex).trim(), each.scopes.at(-1)]));
    state = ruleStack;
  }
  console.log(JSON.stringify(found));
}

main();
