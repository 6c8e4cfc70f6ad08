//! A wrong declaration is one error, on the offending token. Renew the pins with `TRYBUILD=overwrite`.

#[test]
fn each_mistake_is_one_error_that_says_what_to_write() {
    trybuild::TestCases::new().compile_fail("tests/compile_errors/*.rs");
}
