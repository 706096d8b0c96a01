# `make help`: the Makefile's described targets and the plain pipelines, by group.

function add(group, name, text) {
    while (length(text) > 61) {
        for (cut = 62; cut > 1 && substr(text, cut, 1) != " "; cut--);
        if (cut == 1) break
        lines[group] = lines[group] sprintf("  %-16s %s\n", name, substr(text, 1, cut - 1))
        name = ""
        text = substr(text, cut + 1)
    }
    lines[group] = lines[group] sprintf("  %-16s %s\n", name, text)
}

FILENAME == "Makefile" {
    if ($0 ~ /^[a-z-]*:.*## /) {
        text = substr($0, index($0, "## ") + 3)
        add(substr(text, 1, index(text, ":") - 1), substr($0, 1, index($0, ":") - 1), substr(text, index(text, ":") + 2))
    }
    next
}

FNR == 1 {
    group = $0 ~ /^# Group: (the paper|array design|links|planning)$/ ? substr($0, 10) : "your own"
    pipeline = substr(FILENAME, 11, length(FILENAME) - 15)
    if (index(plain, " " pipeline " ")) {
        pipelines[++count] = pipeline
        groups[pipeline] = group
    }
}

/^title = "/ { titles[pipeline] = substr($0, 10, length($0) - 10) }

END {
    for (at = 1; at <= count; at++) add(groups[pipelines[at]], pipelines[at], titles[pipelines[at]])
    total = split("start,the paper,array design,links,planning,your own,checks", order, ",")
    for (at = 1; at <= total; at++) {
        group = order[at]
        if (group in lines) printf "%s%s:\n%s\n", toupper(substr(group, 1, 1)), substr(group, 2), lines[group]
    }
}
