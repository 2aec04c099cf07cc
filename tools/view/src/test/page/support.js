// Makes pages with the real command, and opens them in the system's Chromium.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../../../../..", import.meta.url));
export const folder = mkdtempSync(join(tmpdir(), "capvm-view-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

let pages = 0;

/** Runs a shell command in the checkout, with its capvm on the path. */
export function shell(command, input = "") {
  const env = { ...process.env, PATH: `${root}bin:${process.env.PATH}` };
  return spawnSync("sh", ["-c", command], {
    cwd: root,
    env,
    input,
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
}

/** Returns the address of the page that `capvm view` writes. */
export function makePage(flags, args = "", input = "") {
  const file = join(folder, `${++pages}.html`);
  const { status, stderr } = shell(`capvm view ${flags} -o ${file} ${args}`, input);
  if (status !== 0) throw new Error(`capvm view ${flags} exits with ${status}: ${stderr}`);
  return pathToFileURL(file).href;
}

export function launch() {
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" });
  return chromium.launch({ executablePath: executablePath.trim() });
}

/** Opens a page. Its `complaints` gather every error, dialog and request for anything else. */
export async function open(browser, address, options = {}) {
  const page = await browser.newPage({
    viewport: { width: 1600, height: 900 },
    reducedMotion: "reduce",
    ...options,
  });
  page.setDefaultTimeout(30_000);
  page.complaints = [];
  page.on("console", (message) => page.complaints.push(message.text()));
  page.on("pageerror", (error) => page.complaints.push(error.stack));
  page.on("dialog", (dialog) => page.complaints.push(`dialog ${dialog.message()}`));
  page.on(
    "request",
    (request) => request.isNavigationRequest() || page.complaints.push(request.url()),
  );
  await page.goto(address);
  return page;
}

/** Follows a link within the page. */
export function follow(page, settings) {
  return page.evaluate(
    (hash) =>
      new Promise((done) => {
        addEventListener("hashchange", () => done(), { once: true });
        location.hash = hash;
      }),
    String(new URLSearchParams({ ...settings, visit: Math.random() })),
  );
}
