#compdef rmake
# Completion of rmake @VERSION@ for zsh, from `rmake --generate=complete-zsh`.

local curcontext=$curcontext state state_descr line option value ret=1
local -A opt_args
local -a expl options_of_rmake place names targets variables

options_of_rmake=(
@OPTIONS@
)
_arguments -C -s -S $options_of_rmake '*:target:->operand' && ret=0
[[ -n $state ]] || return ret

if [[ $state == operand ]] && compset -P 1 '*='; then
  _files
  return
fi

for option in -C --directory -f --file --makefile; do
  for value in ${(s.:.)opt_args[$option]}; place+=($option ${(Q)value})
done
names=(${(f)"$(RMAKEFLAGS= ${(Q)~words[1]} -npq __BASH_MAKE_COMPLETION__=1 $place .DEFAULT \
  2>/dev/null </dev/null | awk '
@NAMES@')"})
targets=(${names:#*=})
variables=(${${(M)names:#*=}%=})

if [[ $state == variable ]]; then
  _wanted variables expl variable compadd -a variables && ret=0
else
  _alternative 'targets:target:compadd -a targets' \
    'variables:variable:compadd -S = -a variables' && ret=0
fi
return ret
