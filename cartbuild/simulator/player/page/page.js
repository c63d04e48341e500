// The page of `cartbuild run`. An app's text is only ever set as textContent, never as HTML.

const byId = (id) => document.getElementById(id);
const screen = byId("screen"), log = byId("log");
const WIDTH = 800, HEIGHT = 480;
const frame = new OffscreenCanvas(WIDTH, HEIGHT); // the device's own pixels
const KEPT_LINES = 1000;
const FULL_FPS = 60; // the end of the frame rate's bar
// For each state: its label, its colour, and what to say over the screen.
const STATES = {
  none: ["No cart", "", "There is no cart to play yet."],
  running: ["Running", "good", ""],
  paused: ["Paused", "held", ""],
  replaying: ["Replaying", "held", ""],
  exited: ["Exited", "", "The app called system.exit. Press Restart to play it again."],
  closed: ["Closed", "", "The app has closed. Press Restart to play it again."],
  failed: ["Failed", "bad", ""],
  frozen: ["Frozen", "bad", "The device would freeze here."],
  offline: ["Disconnected", "bad", "cartbuild run has stopped. Start it again with this --port to go on."],
};

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function show(id, text, className) {
  const target = byId(id);
  if (target.textContent !== String(text)) target.textContent = text;
  if (className !== undefined) target.className = className;
}

// The screen

// Where a pixel of the device is a whole number of the monitor's, the browser can repeat it exactly.
// At any other scale that would make some pixels wider than others, so the canvas is enlarged to
// the next whole number instead, and the browser smooths only the edges as it shrinks it to fit.
function fitScreen() {
  const most = byId("room").getBoundingClientRect().width * devicePixelRatio / WIDTH;
  const isWhole = Math.floor(most) >= 0.8 * most;
  const scale = isWhole ? Math.floor(most) : most, enlarged = isWhole ? 1 : Math.ceil(most);
  document.body.style.setProperty("--screen", `${scale * WIDTH / devicePixelRatio}px`);
  screen.style.imageRendering = isWhole ? "pixelated" : "auto";
  Object.assign(screen, { width: enlarged * WIDTH, height: enlarged * HEIGHT });
  drawScreen();
}

function drawScreen() {
  const context = screen.getContext("2d", { alpha: false });
  context.imageSmoothingEnabled = false;
  context.drawImage(frame, 0, 0, screen.width, screen.height);
}

// What the server says

// What has become of the cart that was playing, after a build has failed.
const LAST_CART = {
  running: "The last good cart plays on.",
  replaying: "The last good cart plays on.",
  paused: "The last good cart is paused.",
  exited: "The last good cart has exited.",
  closed: "The last good cart has closed.",
  failed: "The cart before this one stopped with an error.",
  frozen: "The cart before this one has frozen.",
};

let status = { state: "none" }; // the latest from the server
let isSaving = false;

function showState() {
  const { state, failure, replayed, scenario, fixed_seed } = status;
  const [label, colour, notice] = STATES[state];
  const isReplaying = state === "replaying";
  show("state", isReplaying ? `${label} ${replayed}%` : label, colour);
  Object.assign(byId("replayed"), { hidden: !isReplaying, value: replayed ?? 0 });
  if (failure) show("notice", `${failure}\n${LAST_CART[state] ?? ""}`.trim(), "bad");
  else show("notice", notice, colour);
  byId("notice").hidden = !(failure || notice);
  const isLive = state === "running" || state === "paused";
  const isOff = {
    pause: !isLive, step: !isLive, "expect-screen": !isLive, save: isReplaying || isSaving,
    seed: fixed_seed, "clear-storage": scenario, // `--from` gives these
  };
  for (const control of document.querySelectorAll(".controls :is(button, input)")) {
    const needsApp = state === "none" && control.id !== "restart";
    control.disabled = Boolean(state === "offline" || needsApp || isOff[control.id]);
  }
}

function showGauges(gauges) {
  byId("memory").replaceChildren(...gauges.map((gauge) => {
    const bars = [["peak", gauge.peak], ["now", gauge.now]].map(([name, share]) => {
      const bar = element("i", name);
      bar.style.width = `${Math.min(100, share)}%`;
      return bar;
    });
    return element(
      "div", `gauge ${gauge.peak >= 90 ? "full" : gauge.peak >= 70 ? "high" : ""}`,
      element("p", "", element("b", "name", gauge.name), element("span", "", `${gauge.now}%`)),
      element("div", "bar", ...bars),
      element("p", "detail", element("span", "", gauge.use), element("span", "", `peak ${gauge.peak}%`)),
    );
  }));
}

function showFrameRate(rate) {
  byId("frame-rate").hidden = !rate;
  if (!rate) return;
  byId("frame-rate").classList.toggle("high", rate.is_slow);
  byId("fps-bar").style.width = `${100 * rate.now / FULL_FPS}%`;
  show("fps", `${rate.now} fps`);
  show("slowest", `low ${rate.slowest}`);
}

function showProblems(problems) {
  show("problem-count", problems.length);
  byId("problems").replaceChildren(...problems.map(({ severity, file, line, key, name, message }) => {
    const [first, ...trace] = message.split("\n");
    const place = file + (line ? `:${line}` : "") + (key ? ` ${key}` : "");
    return element(
      "li", severity,
      element("div", "place", element("span", "", place), element("span", "name", name ?? severity)),
      first,
      trace.length ? element("div", "trace", trace.map((call) => call.trim()).join("\n")) : "",
    );
  }));
}

// Each part is redrawn only when it changes, so that selected text stays selected.
const shown = {};
function showStatus() {
  const parts = {
    title: (title) => { show("title", title); document.title = `${title} - cartbuild run`; },
    seed: (seed) => { byId("seed").value = seed; fitSeed(); },
    recording: () => show("saved", ""),
    clock: (clock) => show("clock", clock),
    paused: (paused) => show("pause", paused ? "Resume" : "Pause"),
    keeps_place: (keeps) => { byId("keep-place").checked = keeps; },
    recorded: (recorded) => show("recorded", recorded),
    keys: (keys) => show("keys", keys),
    gauges: showGauges,
    frame_rate: showFrameRate,
    problems: showProblems,
  };
  for (const [name, draw] of Object.entries(parts)) {
    const text = JSON.stringify(status[name]);
    if (text !== shown[name]) draw(status[name]);
    shown[name] = text;
  }
  show("build", status.build, status.failure ? "bad" : "");
  showState();
}

// Laying the log out at every frame would slow the screen down.
const newLines = [];
function addLines(lines) {
  if (!newLines.length) setTimeout(showLines, 100);
  newLines.push(...lines);
}

function showLines() {
  const lines = newLines.splice(0).slice(-KEPT_LINES);
  noteLogScroll(); // its event may still be on the way
  log.append(...lines.map(([level, text]) =>
    element("li", level, element("span", "level", level.toLowerCase()), element("span", "", text))));
  while (log.childElementCount > KEPT_LINES) log.firstChild.remove();
  followLog();
}

// The log shows its last line until the user scrolls up, and again once they scroll to the end.
// Being away from the end proves nothing, since that also happens when another panel grows.
let isFollowing = true, lastScrollTop = 0;
function noteLogScroll() {
  if (log.scrollHeight - log.scrollTop - log.clientHeight < 20) isFollowing = true;
  else if (log.scrollTop < lastScrollTop) isFollowing = false;
  lastScrollTop = log.scrollTop;
}

function followLog() {
  if (isFollowing) log.scrollTop = log.scrollHeight;
  lastScrollTop = log.scrollTop;
}

// feed.py has the layout of an update.
function showUpdate(bytes) {
  const size = new DataView(bytes).getUint32(0, true);
  const news = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, size)));
  if (news.box) {
    const [left, top, right] = news.box;
    const pixels = new ImageData(new Uint8ClampedArray(bytes, 4 + size), right - left);
    frame.getContext("2d", { alpha: false }).putImageData(pixels, left, top);
    drawScreen();
  }
  if (news.status) {
    status = news.status;
    showStatus();
  }
  if (news.lines.length) addLines(news.lines);
  return news.seen;
}

async function follow() {
  let seen = {};
  for (;;) {
    const bytes = await fetch(`update?${new URLSearchParams(seen)}`)
      .then((response) => response.ok && response.arrayBuffer()).catch(() => null);
    if (!bytes) break;
    seen = showUpdate(bytes);
    if (document.hidden) await new Promise(requestAnimationFrame); // until it is shown again
  }
  status = { state: "offline" };
  showState();
  const answers = () => fetch("icon.svg").then((response) => response.ok, () => false);
  do await new Promise((resume) => setTimeout(resume, 1000)); while (!await answers());
  location.reload();
}

// What the user does

function post(action, body) {
  const headers = { "Content-Type": "application/json" };
  return fetch(action, { method: "POST", headers, body: JSON.stringify(body) });
}

// Requests go one at a time, so that a release never overtakes its press.
const waiting = [];
let allSent = Promise.resolve();
function send(action, body = {}) {
  if (waiting.push({ action, body }) === 1) allSent = sendWaiting();
}

async function sendWaiting() {
  for (; waiting.length; waiting.shift()) {
    await post(waiting[0].action, waiting[0].body).catch(() => {}); // `follow` reports a lost server
  }
}

function pointOf(event) {
  const box = screen.getBoundingClientRect();
  const along = (offset, size, pixels) => Math.max(0, Math.min(pixels - 1, Math.floor(offset * pixels / size)));
  return {
    x: along(event.clientX - box.left, box.width, WIDTH),
    y: along(event.clientY - box.top, box.height, HEIGHT),
  };
}

let finger = null; // the device feels one at a time
screen.onpointerdown = (event) => {
  if (finger !== null || event.button !== 0) return;
  finger = event.pointerId;
  screen.setPointerCapture(finger);
  send("press", pointOf(event));
};
screen.onpointermove = (event) => {
  if (event.pointerId !== finger) return;
  const lastTwo = waiting.slice(1).slice(-2); // the first is on its way
  if (lastTwo.length === 2 && lastTwo.every((each) => each.action === "press")) waiting.pop();
  send("press", pointOf(event));
};
screen.onpointerup = screen.onlostpointercapture = (event) => {
  if (event.pointerId !== finger) return;
  finger = null;
  send("release");
};

function restart() {
  const field = byId("seed");
  if (field.reportValidity()) send("restart", { seed: field.disabled ? null : field.value });
}

function fitSeed() {
  byId("seed").style.width = `calc(${byId("seed").value.length + 1}ch + 18px)`;
}

// The server answers once it has played the scenario back. That can be slow, so touches do not
// wait for it. server.py has the form of the answer.
async function saveScenario() {
  const { recording } = status;
  byId("name").blur(); // or the keys would be typed into it
  show("saved", "Saving, and playing it back…", "");
  isSaving = true;
  showState();
  try {
    await allSent;
    const answer = await post("save", { name: byId("name").value });
    const text = (await answer.text()).trim();
    if (!answer.ok || text.includes("\n")) show("saved", text, "bad");
    else if (recording === status.recording) show("saved", `${text}. It passes.`, "");
  } catch {
    show("saved", "There was no answer, so the scenario may not be saved.", "bad");
  }
  isSaving = false;
  showState();
}

byId("restart").onclick = byId("seed").onchange = restart;
byId("seed").oninput = fitSeed;
byId("seed").onkeydown = ({ key, target }) => {
  if (key === "Enter" && target.reportValidity()) target.blur(); // or the keys would be typed into it
};
byId("pause").onclick = () => send("pause", { on: byId("pause").textContent === "Pause" });
byId("step").onclick = () => send("step");
byId("keep-place").onchange = (event) => send("keep-place", { on: event.target.checked });
byId("clear-storage").onclick = () => send("clear-storage");
byId("expect-screen").onclick = () => send("expect-screen");
byId("screenshot").onclick = () => {
  Object.assign(document.createElement("a"), { href: "screenshot", download: "screen.png" }).click();
};
byId("recording").onsubmit = (event) => {
  event.preventDefault();
  saveScenario();
};
byId("save").onclick = (event) => {
  if (event.detail > 1) event.preventDefault(); // the second half of a double click
};
byId("name").oninput = byId("name").oninvalid = () => show("saved", "");
byId("clear-log").onclick = () => log.replaceChildren();
log.onscroll = noteLogScroll;
new ResizeObserver(followLog).observe(log);

const KEYS = { r: "restart", p: "pause", s: "step", e: "expect-screen" };
document.onkeydown = (event) => {
  const button = KEYS[event.key?.toLowerCase()];
  const isTyping = event.target.matches("#name, #seed");
  const isPlain = !(event.ctrlKey || event.metaKey || event.altKey || isTyping);
  if (button && isPlain && (!event.repeat || button === "step")) byId(button).click();
};

// #room also changes when a scroll bar comes or goes, and only `resize` tells of a new zoom.
new ResizeObserver(() => requestAnimationFrame(fitScreen)).observe(byId("room"));
window.onresize = fitScreen;
fitScreen();
follow();
