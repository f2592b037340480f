// Small helpers for the document. Users' text only ever enters it as text.

export const byId = (id) => document.getElementById(id);
export const pageData = (id) => JSON.parse(byId(id).textContent);
export const prefersStill = () => matchMedia("(prefers-reduced-motion: reduce)").matches;
export const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Set an element's text, and hide it when there is none. */
export function say(target, text) {
  if (target.textContent !== text) target.textContent = text;
  target.hidden = !text;
}

export function download(name, text, type) {
  const link = element("a", { href: URL.createObjectURL(new Blob([text], { type })), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Make each button with `data-copy` copy the text of the element that it names. */
export function enableCopying() {
  for (const button of document.querySelectorAll("[data-copy]")) {
    button.addEventListener("click", async () => {
      const source = byId(button.dataset.copy);
      try {
        await navigator.clipboard.writeText(source.textContent);
        button.textContent = "Copied";
      } catch {
        getSelection().selectAllChildren(source);
        button.textContent = "Selected";
      }
      setTimeout(() => (button.textContent = "Copy"), 1500);
    });
  }
}

/** Call `step` on each frame with a share that runs from 0 to 1. Returns a function that stops it. */
export function animate(milliseconds, step) {
  const start = performance.now();
  let request = requestAnimationFrame(function frame() {
    const share = milliseconds > 0 ? Math.min((performance.now() - start) / milliseconds, 1) : 1;
    if (share < 1) request = requestAnimationFrame(frame);
    step(share);
  });
  return () => cancelAnimationFrame(request);
}
