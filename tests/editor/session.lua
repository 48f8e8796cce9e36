-- Follows the manual's set-up: makes a mistake, takes the fix, renames across files, and prints what it saw.
local function wait(what, condition)
  assert(vim.wait(60000, condition, 10), "waited in vain for " .. what)
end

local function line(buffer, number)
  return vim.api.nvim_buf_get_lines(buffer, number - 1, number, true)[1]
end

vim.cmd.edit("shaders/forward.wesl")
local buffer, seen = vim.api.nvim_get_current_buf(), {}
wait("the server", function() return #vim.lsp.get_clients({ bufnr = buffer }) > 0 end)
local client = vim.lsp.get_clients({ bufnr = buffer })[1]
seen.encoding = client.offset_encoding

vim.api.nvim_buf_set_lines(buffer, 5, 6, true, { "    /* é😀 */ @if(FOG) shade *= density(dept);" })
wait("a diagnostic", function() return #vim.diagnostic.get(buffer) > 0 end)
local found = vim.diagnostic.get(buffer)[1]
seen.message, seen.underlined = found.message, line(buffer, 6):sub(found.col + 1, found.end_col)

vim.api.nvim_win_set_cursor(0, { 6, found.col })
vim.lsp.buf.code_action({ apply = true })
wait("the fix", function() return #vim.diagnostic.get(buffer) == 0 end)
seen.fixed = line(buffer, 6)

local callee = found.col - 3
wait("colours", function() return #(vim.lsp.semantic_tokens.get_at_pos(buffer, 0, 36) or {}) > 0 end)
seen.colour = vim.lsp.semantic_tokens.get_at_pos(buffer, 0, 36)[1].type

vim.api.nvim_win_set_cursor(0, { 6, callee })
vim.lsp.buf.rename("thickness")
wait("the rename", function() return line(buffer, 1):find("thickness") ~= nil end)
seen.renamed = { line(buffer, 1), line(vim.fn.bufnr("shaders/fx/fog.wesl"), 1) }

client:stop()
wait("the end", function() return #vim.lsp.get_clients() == 0 end)
io.stdout:write(vim.json.encode(seen))
