# Completion of rmake @VERSION@ for fish, from `rmake --generate=complete-fish`.

function __rmake_names --description 'Print the targets and variables of the makefile'
    set -l words (commandline -opc)
    set -l place
    set -l option
    for word in $words[2..-1]
        if set -q option[1]
            set -a place $option $word
            set option
        else if string match -qr -- '^(-[Cf]|--directory|--file|--makefile)$' $word
            set option $word
        else if string match -qr -- '^(-[Cf]|--(directory|file|makefile)=)' $word
            set -a place $word
        end
    end
    env RMAKEFLAGS= $words[1] -npq __BASH_MAKE_COMPLETION__=1 $place .DEFAULT 2>/dev/null </dev/null | awk '
@NAMES@'
end

complete -c rmake -n 'not string match -q -- "*=*" (commandline -ct)' -f -a '(__rmake_names)'
@OPTIONS@
