package bench

// stamp is the version of a packaged build; scripts/package replaces this file.
const stamp = ""
