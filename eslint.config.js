import js from '@eslint/js';
import {defineConfig} from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

export default defineConfig(
	{ignores: ['dist', '.cache']},
	js.configs.recommended,
	{
		languageOptions: {globals: globals.node},
		rules: {eqeqeq: 'error', 'prefer-const': 'error', 'object-shorthand': 'error'},
	},
	{
		files: ['src/node/modules/web/page/**', '{test,bench}/**/*browser*', 'bench/step.js'],
		languageOptions: {globals: globals.browser},
	},
	{
		files: ['src/**/*.{ts,tsx}'],
		extends: [typescript.configs.recommendedTypeChecked],
		languageOptions: {parserOptions: {projectService: true}},
		rules: {
			'@typescript-eslint/consistent-type-definitions': ['error', 'type'],
			// An import that is only a type must not load its module, since much here loads on first use.
			'@typescript-eslint/consistent-type-imports': ['error', {disallowTypeAnnotations: false}],
			'@typescript-eslint/explicit-function-return-type': ['error', {allowExpressions: true}],
			'@typescript-eslint/no-unused-vars': ['error', {argsIgnorePattern: '^_', ignoreRestSiblings: true}],
			'@typescript-eslint/require-await': 'off',
		},
	},
);
