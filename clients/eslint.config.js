import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

export default defineConfig(
  { ignores: ['**/dist/', 'typescript/src/schema.ts'] },
  js.configs.recommended,
  { rules: { eqeqeq: 'error' } },
  {
    files: ['typescript/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
  },
  // tsc checks the example's names, and knows its globals.
  { files: ['example/**'], rules: { 'no-undef': 'off' } },
);
