// The page keeps nothing of its own: it shows what the station last said, and only while the station answers.
"use strict";

const POLL = 250; // ms between questions
const STALE = 3000; // ms without an answer, after which nothing that is shown can be trusted
const BURST = 400; // ms; keys that follow one another more closely may be a scanner's

const element = id => document.getElementById(id);
const serial = element("serial");
const shown = {}; // the HTML of each changing element
let phase = "loading";
let prompt = null;
let asked = 0; // requests so far; only the answer to the newest is shown
let acting = false;
let staleTimer, spaceTimer;
let strayAt = -BURST; // when a character last came that the serial field could not take

function enter(next, nextPrompt = null) {
  if (next === phase && nextPrompt === prompt) return;
  document.body.dataset.phase = phase = next;
  prompt = nextPrompt;
  element("notice").textContent = "";
  serial.value = "";
  // Never a button: a scanner's Enter would press it.
  (phase === "ready" ? serial : element("work")).focus({ preventScroll: true });
  scrollTo(0, 0);
}

function fill(html) {
  for (const [id, part] of Object.entries(html)) {
    if (shown[id] !== part) element(id).innerHTML = shown[id] = part;
  }
}

function lose() {
  fill({ power: "", outcome: "", step: "", request: "" });
  enter("lost");
}

// Returns the station's reason, if it refused.
async function ask(path, fields) {
  const number = ++asked;
  const began = Date.now();
  const post = fields && { method: "POST", body: new URLSearchParams(fields) };
  try {
    const response = await fetch(path + location.search, { ...post, signal: AbortSignal.timeout(STALE) });
    if (post && [400, 409].includes(response.status)) return await response.text();
    const state = await response.json();
    if (number !== asked || Date.now() - began > STALE) return;
    clearTimeout(staleTimer);
    staleTimer = setTimeout(lose, STALE);
    fill(state.html);
    element("simulated").hidden = !state.simulated;
    enter(state.phase, state.prompt);
  } catch {
    if (number === asked) lose();
  }
}

async function act(path, fields = {}) {
  acting = true;
  const refusal = await ask(path, fields);
  acting = false;
  if (!refusal) return;
  await ask("state");
  element("notice").textContent = refusal;
}

async function poll() {
  if (!acting) await ask("state");
  setTimeout(poll, POLL);
}

function confirmPrompt(which) {
  if (which && which === prompt && !acting) act("confirm", { prompt });
}

element("scan").addEventListener("submit", event => {
  event.preventDefault();
  const text = serial.value;
  if (phase !== "ready" || !text.trim()) return serial.focus();
  fill({ power: "", outcome: "" }); // at once: the panel is about to be powered
  enter("running");
  act("start", { serial: text });
});
element("stop").addEventListener("click", () => act("stop"));
element("done").addEventListener("click", event => event.detail < 2 && confirmPrompt(prompt)); // not a double click

// A scanner is a keyboard that types a burst and then Enter, at any moment.
addEventListener("keydown", event => {
  if (event.key === "Escape") return void (phase !== "ready" && act("stop"));
  const character = event.key.length === 1 && !event.ctrlKey && !event.metaKey;
  if (!character && !["Enter", "Tab"].includes(event.key)) return;
  clearTimeout(spaceTimer);
  const inBurst = event.timeStamp - strayAt < BURST;
  const presses = [" ", "Enter"].includes(event.key);
  if (inBurst || (presses && event.repeat)) {
    // The rest of a scan that began during a run. It must not press a button, or pass for a whole serial.
    event.preventDefault();
    strayAt = event.timeStamp;
    if (inBurst && character) element("notice").textContent = "Ignored: a scan, or typing, that began during a run.";
  } else if (!character || (presses && event.target.tagName === "BUTTON")) {
    return;
  } else if (phase === "ready") {
    serial.focus();
  } else {
    event.preventDefault();
    strayAt = event.timeStamp;
    if (event.key === " ") spaceTimer = setTimeout(confirmPrompt, BURST / 2, prompt); // unless more follows
  }
}, true);

// A hidden page's timers all but stop, so what it shows on its return is old.
document.addEventListener("visibilitychange", () => {
  fill({ power: "" });
  if (!document.hidden && !acting) ask("state");
});

poll();
