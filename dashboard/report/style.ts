export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f4f3fa; --card: #fff; --text: #1b1830; --soft: #605c78; --line: #e5e2f0;
  --accent: #7353ea; --link: #5a38d6; --hot: #e8830c; --positive: #12996f; --neutral: #b4b0c8; --negative: #e0485f;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #0f0d1a; --card: #1a172b; --text: #f1effa; --soft: #a5a0c0; --line: #2c2843;
    --accent: #9479ff; --link: #b9a7ff; --hot: #ffb547; --positive: #36d3a0; --neutral: #625d80; --negative: #ff6b81;
  }
}
* { box-sizing: border-box; margin: 0; padding: 0; }
body {
  max-width: 1080px; margin: auto; padding: clamp(12px, 3vw, 32px); background: var(--page); color: var(--text);
  font: 16px/1.45 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif; print-color-adjust: exact;
}
header {
  padding: clamp(22px, 5vw, 48px); border-radius: 24px; color: #fff;
  background: radial-gradient(70% 120% at 100% 0, #d2428fcc, transparent), linear-gradient(120deg, #2a1672, #5f38d8);
}
* + header { margin-top: 48px; }
section dl { margin-top: 0; }
h1 { font-size: clamp(32px, 7vw, 60px); line-height: 1.15; letter-spacing: -0.02em; overflow-wrap: anywhere; }
.kicker { font-size: 13px; font-weight: 700; letter-spacing: 0.14em; text-transform: uppercase; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(112px, 1fr)); gap: 14px; margin-top: 32px; }
dl div { display: flex; flex-direction: column-reverse; justify-content: flex-end; }
dd { font-size: clamp(24px, 3.6vw, 38px); font-weight: 750; line-height: 1.15; }
dt { font-size: 14px; opacity: 0.9; }
section { min-width: 0; margin-top: 16px; padding: clamp(16px, 3vw, 26px); border-radius: 18px; background: var(--card); }
h2 { font-size: 20px; letter-spacing: -0.01em; }
.note, footer, .legend, th { color: var(--soft); font-size: 13px; }
.note { margin-bottom: 14px; }
footer { padding: 24px 8px 8px; text-align: center; }
.columns { display: flex; flex-wrap: wrap; column-gap: 16px; }
.columns section { flex: 1 1 280px; }
.chart { padding: 14px 6px 28px 40px; }
.chart svg { display: block; width: 100%; height: clamp(130px, 20vw, 190px); overflow: visible; }
.chart line { stroke: var(--line); }
.chart text { fill: var(--soft); font-size: 12px; }
.fill { fill: var(--accent); }
.hot { --mark: var(--hot); }
.positive { --mark: var(--positive); }
.neutral { --mark: var(--neutral); }
.negative { --mark: var(--negative); }
svg :is(.hot, .positive, .neutral, .negative) { fill: var(--mark); }
.key { margin-right: 8px; white-space: nowrap; }
.key::before { content: ""; display: inline-block; width: 8px; height: 8px; margin-right: 5px; border-radius: 50%; background: var(--mark); }
.meter { display: block; width: 100%; height: 6px; margin: 4px 0; border-radius: 3px; background: var(--line); }
ol { list-style: none; }
.ranking li + li { margin-top: 10px; }
.row { display: flex; justify-content: space-between; align-items: baseline; gap: 12px; }
.row bdi { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; font-weight: 550; }
.row span { flex: none; color: var(--soft); font-size: 14px; font-variant-numeric: tabular-nums; }
.moments { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 290px), 1fr)); gap: 12px; }
.moments li { min-width: 0; padding: 14px 16px; border: 1px solid var(--line); border-radius: 14px; overflow: hidden; }
.moments b { font-size: 24px; font-variant-numeric: tabular-nums; }
.moments .note { margin-bottom: 6px; overflow-wrap: anywhere; }
.moments p:not(.note) { font-size: 14px; }
.note bdi { display: inline-block; }
.chip {
  display: inline-block; max-width: 100%; margin: 8px 6px 0 0; padding: 2px 10px; border-radius: 99px; background: var(--line);
  overflow: hidden; text-overflow: ellipsis; white-space: nowrap; vertical-align: bottom;
}
a { color: var(--link); }
table { width: 100%; border-collapse: collapse; font-size: 14px; }
th, td { padding: 8px 0 8px 10px; border-top: 1px solid var(--line); text-align: right; }
th { border: 0; font-weight: 500; }
tr > :first-child { padding-left: 0; text-align: left; overflow: hidden; overflow-wrap: anywhere; }
@media print {
  :root { color-scheme: light; }
  body { max-width: none; padding: 0; background: #fff; }
  section { border: 1px solid var(--line); break-inside: avoid; }
}
`;
