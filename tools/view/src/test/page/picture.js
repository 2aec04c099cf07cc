// Takes the picture on the README's first screen. Usage: node picture.js FILE
import { launch, makePage, open } from "./support.js";

const browser = await launch();
const page = await open(
  browser,
  makePage("images/objects.toml --trace-process caretaker-alice,caretaker-bob"),
  {
    viewport: { width: 1440, height: 760 },
  },
);
await page.fill("#search", "↳ Doc.read");
await page.press("#search", "Enter");
await page.fill("#search", "");
await page.locator("#search").blur();
await page.screenshot({ path: process.argv[2] });
await browser.close();
