# Completion of rmake @VERSION@ for bash, from `rmake --generate=complete-bash`.

_rmake_options='
@OPTIONS@
'

# Prints the targets and variables of the makefile that the words so far choose.
_rmake_names() {
  local i word place=()
  for ((i = 1; i < ${#words[@]}; i++)); do
    word=${words[i]}
    case $word in
      -[Cf] | --directory | --file | --makefile) place+=("$word" "${words[++i]}") ;;
      -[Cf]* | --directory=* | --file=* | --makefile=*) place+=("$word") ;;
    esac
  done
  RMAKEFLAGS='' "${words[0]/#\~/$HOME}" -npq __BASH_MAKE_COMPLETION__=1 "${place[@]}" .DEFAULT \
    2>/dev/null </dev/null | awk '
@NAMES@'
}

# Prints what may follow the option $1. Fails unless it takes a value, and one that is $2 if given.
_rmake_values() {
  local name need kind choices
  while read -r name need kind choices; do
    [[ $name == "$1" ]] && break
  done <<<"$_rmake_options"
  [[ $name && $need != none && $need == "${2:-$need}" ]] || return
  case $kind in
    file | directory) compgen -A "$kind" -- "$current" ;;
    variable) _rmake_names | sed -n 's/=$//p' ;;
    word) tr ' ' '\n' <<<"$choices" ;;
  esac
  return 0
}

_rmake() {
  # COMP_WORDS is also split at = and :, which options and targets contain.
  local line=${COMP_LINE:0:COMP_POINT} words current candidates candidate
  # shellcheck disable=SC2162
  read -a words <<<"$line."
  current=${words[${#words[@]} - 1]%.}
  unset "words[${#words[@]} - 1]"

  if [[ $current == --*=* ]]; then
    local option=${current%%=*}
    current=${current#*=}
    candidates=$(_rmake_values "$option")
  elif candidates=$(_rmake_values "${words[${#words[@]} - 1]}" required); then
    :
  elif [[ $current == -* ]]; then
    candidates=$(awk '{ print $1 ($1 ~ /^--/ && $2 == "required" ? "=" : "") }' <<<"$_rmake_options")
  elif [[ $current == *=* ]]; then
    current=${current#*=}
    candidates=$(compgen -f -- "$current")
  else
    candidates=$(_rmake_names)
  fi

  # Readline replaces only what follows the last colon.
  local kept=
  [[ $COMP_WORDBREAKS == *:* ]] && kept=${current%"${current##*:}"}
  COMPREPLY=()
  while IFS= read -r candidate; do
    [[ $candidate && $candidate == "$current"* ]] && COMPREPLY+=("${candidate#"$kept"}")
  done <<<"$candidates"
  if [[ ${COMPREPLY[0]-} == *= && ${#COMPREPLY[@]} == 1 ]]; then
    compopt -o nospace 2>/dev/null
  elif [[ ${#COMPREPLY[@]} == 1 || $current == */* ]]; then
    compopt -o filenames 2>/dev/null
  fi
  return 0
}

complete -F _rmake rmake
