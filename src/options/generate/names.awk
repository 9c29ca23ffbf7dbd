# From the output of -p, prints the targets, and the variables of the makefiles as NAME=.
/^# (Variables|Files|Implicit Rules|VPATH Search Paths)$/ { section = $2; next }
/^$/ { is_settled = 0; next }
/^# Not a target/ { is_settled = 1 }
/^#/ { is_from_makefile = /^# makefile [(]from/; next }
section == "Variables" && is_from_makefile && $1 != "MAKEFILE_LIST" {
  name = $1 == "define" ? $2 : $1
  if (name ~ /^[A-Za-z_][A-Za-z0-9_]*$/) print name "="
}
section == "Files" && !is_settled && match($0, /::?( |$)/) {
  is_settled = 1
  name = substr($0, 1, RSTART - 1)
  if (name !~ /^[.][A-Za-z_.]*$/ && !seen[name]++) print name
}
{ is_from_makefile = 0 }
