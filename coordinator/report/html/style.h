#pragma once

namespace dgdmax {

// The style sheet of every page.
inline constexpr char kPageStyle[] = R"css(
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1c2330; --soft: #626c7d;
  --line: #e1e4ea; --good: #16805c; --busy: #2563c9; --bad: #cc3340; --warn: #a86400; --idle: #7b8494; }
@media (prefers-color-scheme: dark) {
  :root { --page: #12161d; --card: #1b212b; --ink: #e5e9f0; --soft: #9aa4b5; --line: #2d3542;
    --good: #3cb98c; --busy: #6aa0f5; --bad: #f0707a; --warn: #e0a23c; }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; }
main { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 14px; max-width: 1200px;
  margin: 0 auto; padding: 20px; }
main > :not(section), .wide { grid-column: 1 / -1; }
@media (max-width: 820px) { main { grid-template-columns: minmax(0, 1fr); padding: 10px; } }
header { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 14px; }
h1 { margin: 0; font-size: 22px; }
h2 { margin: 0 0 8px; font-size: 15px; }
header p { margin: 0; color: var(--soft); }
section, .tiles div, .message { background: var(--card); border: 1px solid var(--line);
  border-radius: 10px; padding: 12px 16px; }
section { overflow-x: auto; }
section > svg { display: block; width: 100%; height: auto; max-height: 460px; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 14px; margin: 0; }
dt, th, small, .note, footer { color: var(--soft); font-size: 12px; }
dd { margin: 0; font-size: 21px; font-weight: 600; }
dd small { display: block; font-weight: 400; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 4px 0 4px 14px; text-align: right; white-space: nowrap; }
th { font-weight: 500; }
tr + tr td { border-top: 1px solid var(--line); }
th:first-child, td:first-child { padding-left: 0; text-align: left; white-space: normal; }
td:first-child, li, .message, pre { overflow-wrap: anywhere; }
pre { margin: 0; white-space: pre-wrap; font-size: 12px; }
ul { margin: 0; padding-left: 18px; }
.note { margin: 8px 0 0; }
footer { padding-bottom: 20px; text-align: center; }
.good { color: var(--good); } .busy { color: var(--busy); } .bad { color: var(--bad); }
.warn { color: var(--warn); } .idle { color: var(--idle); }
.badge { padding: 2px 12px; border: 1.5px solid; border-radius: 20px; font-weight: 600; }
.message { margin: 0; border-left: 4px solid; }
.message span { color: var(--ink); }
.bar { display: block; min-width: 90px; height: 9px; border-radius: 5px; background: var(--line); }
.bar i { display: block; height: 100%; border-radius: 5px; background: currentColor; }
.interval { display: block; margin-left: auto; }
.legend { margin: 6px 0 0; text-align: center; } .legend span { margin: 0 8px; white-space: nowrap; }
.edges { fill: none; stroke: var(--idle); }
.agent > :not(text) { fill: currentColor; stroke: var(--card); }
.agent text { fill: var(--card); font-weight: 600; text-anchor: middle; dominant-baseline: central; }
.agent.idle > :not(text) { fill: var(--card); stroke: currentColor; }
.agent.idle text { fill: currentColor; }
#stale { display: none; margin: 0; padding: 8px; background: var(--warn); color: var(--card); text-align: center; }
.stale #stale { display: block; }
)css";

}  // namespace dgdmax
