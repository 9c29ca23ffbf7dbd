//! What must never reach the server. These read all that goes over the connection.

use bstr::ByteSlice;

use crate::site::{Site, succeed};

#[test]
fn credentials_and_unneeded_files_stay_here() {
    let makefile = "all: a.o named scripted keyed signed sourced settled history beside listed\n\
        listed: ; sleep .1; find looked -type f -size +0 >$@; test -s notes; rm -r gone\n\
        a.o: a.c ; cc -c a.c || cat notes\n\
        named: ; sleep .1; echo $$API_TOKEN | cksum >$@\n\
        scripted: ; sleep .1; sh script >$@\n\
        keyed: key.pem ; sleep .1; cksum $< >$@\n\
        sourced: ; sleep .1; . ./settings; touch $@\n\
        signed: a.p12 ; sleep .1; cksum $< >$@\n\
        settled: ; sleep .1; cksum .env >$@\n\
        history: ; sleep .1; cksum .git/config >$@\n\
        beside: ; sleep .1; cksum ../beside >$@\n";
    let Some(site) = Site::with_makefile(makefile) else { return };
    site.project.write("a.c", "#include \"used.h\"\n#if 0\n#include \"unused.h\"\n#endif\n");
    site.project.write("script", "echo \"${API_TOKEN:-none}\" | wc -c\n");
    site.shell(
        "git init -q; git add .; echo '// public-header' >used.h; git config a.b hidden-1; echo DB_SECRET=hidden-7 >settings
         mkdir looked gone; echo hidden-2 | tee a.p12 unused.h notes .env looked/at gone/too >../beside; echo '-----BEGIN PRIVATE KEY----- hidden-3' >key.pem",
    );
    site.relay.state().heard = Some(Vec::new());
    let mut make = site.remote_make(&["-j2", "DB_PASSWORD=hidden-4"]);
    make.envs([
        ("API_TOKEN", "hidden-5"),
        ("COPY", "hidden-5"),
        ("DB", "Server=db;Password=hidden-9"),
        ("MIRROR", "https://hidden-6@host/"),
    ]);
    succeed(&mut make);

    let heard = site.relay.state().heard.take().unwrap();
    assert!(heard.contains_str("public-header"));
    assert_eq!(heard.find("hidden-").map(|at| heard[at - 40..at + 8].as_bstr()), None);
    assert_eq!((site.count("accepted"), site.count("ran_here_by_reason/credential")), (2, 6));
    assert_eq!(site.shell("cat scripted listed"), "9\nlooked/at\n");

    site.shell("mkdir gone; echo hidden-8 | tee looked/at >gone/too; rm listed");
    site.relay.state().heard = Some(Vec::new());
    site.build(&["listed"]);
    assert_eq!((site.count("accepted"), site.count("sent_again")), (1, 0));
    assert!(!site.relay.state().heard.take().unwrap().contains_str("hidden-"));
}

#[test]
fn another_command_for_the_target_sends_no_file_of_its_own() {
    let Some(site) = Site::with_makefile("a: ; sleep .1; $(COMMAND) >$@\n") else { return };
    site.shell("echo public >notes");
    site.build(&["COMMAND=cat notes"]);
    site.shell("echo hidden >notes");
    site.relay.state().heard = Some(Vec::new());
    site.build(&["-B", "COMMAND=echo"]);
    assert_eq!(site.count("accepted"), 1);
    assert!(!site.relay.state().heard.take().unwrap().contains_str("hidden\n"));
}

#[test]
fn what_the_server_has_is_not_sent_again() {
    let Some(site) = Site::with_makefile("all: 1 2 3 4\n1 2 3 4: large ; sleep .1; cksum $< >$@\n")
    else {
        return;
    };
    site.shell("{ echo mark-of-the-file; seq 500000; } >large");
    site.relay.state().heard = Some(Vec::new());
    for _ in 0..2 {
        site.project.empty_store();
        site.build(&["-Bj2"]);
        assert_eq!(site.count("accepted"), 4);
    }
    assert_eq!(site.relay.state().heard.take().unwrap().find_iter("mark-of-the-file").count(), 1);
}

#[test]
fn what_is_made_of_a_key_is_not_uploaded() {
    let Some(site) =
        Site::with_makefile("all: a b\na: ; sleep .1; cat a.key >$@\nb: ; cp .env $@\n")
    else {
        return;
    };
    site.shell("echo hidden-1 | tee a.key >.env");
    site.relay.state().heard = Some(Vec::new());
    for _ in 0..2 {
        succeed(&mut site.writing_make(&format!("--remote={}", site.url)));
        assert_eq!(site.shell("cat a b; rm a b"), "hidden-1\nhidden-1\n");
    }
    assert!(!site.relay.state().heard.take().unwrap().contains_str("hidden-"));
}

#[test]
fn a_job_does_not_go_without_a_variable_that_its_tools_may_read() {
    let Some(site) = Site::with_makefile("a.o: a.c ; cc -c a.c\n") else { return };
    site.shell("mkdir -p sdk/release-2; echo 'int tuned;' >sdk/release-2/tune.h");
    site.project.write("a.c", "#if __has_include(<tune.h>)\n#include <tune.h>\n#endif\n");
    let variables = [("CACHE_KEY", "release-2"), ("CPATH", "sdk/release-2")];
    let said = succeed(site.remote_make(&[]).envs(variables)).stderr;
    assert!(said.contains("gets no job with the variable CPATH"), "{said}");
    assert_eq!(site.shell("grep -c tuned a.o"), "1\n");
}
