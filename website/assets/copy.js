// The copy button takes a block's `data-copy` if it has one. For a Python session, that is the lines
// that were typed, without their prompts.
for (const code of document.querySelectorAll(".highlight code:has(.gp)")) {
  const typed = [];
  let continues = false; // A line of output may start with "..." too.
  for (const line of code.textContent.split("\n")) {
    continues = /^>>>( |$)/.test(line) || (continues && /^\.\.\.( |$)/.test(line));
    if (continues) typed.push(line.slice(4));
  }
  code.dataset.copy = typed.join("\n");
}
