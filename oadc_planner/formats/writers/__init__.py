"""One module per export format, each with `render(plan, autopilot, note) -> {file name: text}`."""
