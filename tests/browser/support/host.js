// A product of the operator's on another site, which mounts the dashboard with the real library.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { serve } from './service.js';

const PAGE = `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Host</title>
<link rel="icon" href="data:,">
<style>body { margin: 0; font-family: sans-serif; --brand: #0b7a5b } header, footer { height: 120px; padding: 16px }</style>
<header><input aria-label="Search the product"></header><div id="slot"></div><footer>The host's footer</footer>`;

function compileLibrary() {
  const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
  const folder = mkdtempSync(join(tmpdir(), 'tooken-embed-'));
  try {
    const options = ['--ignoreConfig', '--strict', '--target', 'es2022', '--types', '', '--outDir', folder];
    execFileSync(path('../../node_modules/.bin/tsc'), [...options, path('../../../clients/typescript/src/embed.ts')], { stdio: 'inherit' });
    return readFileSync(join(folder, 'embed.js'));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

let library;

/** `localhost` is another site than the service's 127.0.0.1, so the frame is a third party. */
export async function startHost() {
  library ??= compileLibrary();
  const { origin, stop } = await serve(({ url }, response) => {
    const [type, body] = url === '/embed.js' ? ['text/javascript', library] : ['text/html', PAGE];
    response.writeHead(200, { 'Content-Type': type }).end(body);
  });
  return { origin: origin.replace('127.0.0.1', 'localhost'), stop };
}
