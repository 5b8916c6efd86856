// Each script hands the line up to the cursor to `vconsole __complete`, and so never goes stale. The answer's first line
// is `files` or `words`. The words follow, one a line, and are read as data: no script expands or evaluates them.
import type {ShellName} from '../flags.js';

const bash = String.raw`# Completion for vconsole. In ~/.bashrc: source <(vconsole completion bash)
_vconsole() {
	local -a answer
	mapfile -t answer < <(command vconsole __complete "@{COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null </dev/null)
	COMPREPLY=("@{answer[@]:1}")
	if [[ @{answer[0]-} == files ]]; then
		compopt -o default
	elif [[ @{COMPREPLY[0]-} == *[=/] ]]; then
		compopt -o nospace
	fi
}
complete -F _vconsole vconsole`;

const zsh = String.raw`#compdef vconsole
# Completion for vconsole. In ~/.zshrc, after compinit: source <(vconsole completion zsh)
_vconsole() {
	local -a answer found
	answer=("@{(@f)$(command vconsole __complete "@{(j: :)words[1,CURRENT-1]} $QIPREFIX$PREFIX" 2>/dev/null </dev/null)}")
	if [[ $answer[1] == files ]]; then
		compset -P '--*='
		_files
		return
	fi
	found=("@{(@)answer[2,-1]}")
	compadd -M 'm:{a-zA-Z}={A-Za-z}' -S '' -- "@{(@M)found:#*[=/]}"
	compadd -M 'm:{a-zA-Z}={A-Za-z}' -- "@{(@)found:#*[=/]}"
	(( compstate[nmatches] ))
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _vconsole; else compdef _vconsole vconsole; fi`;

const fish = String.raw`# Completion for vconsole. Save it as ~/.config/fish/completions/vconsole.fish
function __vconsole_complete
	set -l answer (command vconsole __complete (commandline --current-process --cut-at-cursor | string collect) 2>/dev/null </dev/null)
	if test "$answer[1]" = files
		complete --do-complete "__vconsole_has_no_completions "(commandline --current-token --cut-at-cursor)
	else
		string join -- \n $answer[2..]
	end
end
complete --command vconsole --erase
complete --command vconsole --no-files --arguments '(__vconsole_complete)'`;

/** A template cannot hold the shells' `${`, so the scripts above have `@{` for it. */
export const completionScript = (shell: ShellName): string => ({bash, zsh, fish})[shell].replaceAll('@{', '${');
