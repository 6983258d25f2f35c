//! The field that an unknown name was probably meant to be.

use crate::text::last_part;

/// Each suggestion, after the names that lead to it: its own first, then those of other directories.
const FIELDS: &[(&[&str], &str)] = &[
    (&["username", "login", "userprincipalname", "samaccountname"], "userName"),
    (&["firstname", "givenname", "forename", "first"], "name.firstName"),
    (&["middlename", "middle", "middleinitial"], "name.middleName"),
    (&["lastname", "familyname", "surname", "last"], "name.lastName"),
    (&["displayname", "fullname", "formatted"], "name.displayName"),
    (&["email", "mail", "emailaddress", "workemail", "primaryemail"], "email"),
    (&["phonenumber", "phone", "telephone", "telephonenumber", "mobile", "mobilephone"], "phoneNumber"),
    (&["departmentid", "department", "departmentcode", "dept", "deptid"], "departmentId"),
    (&["locationid", "location", "locationcode"], "locationId"),
    (&["programadminroleid", "programadminid", "programadminrole", "programadmin"], "programAdminRoleId"),
    (&["roles", "role", "userroles", "groups"], "roles"),
    (&["expect", "expects", "expected", "precondition", "preconditions"], "expect"),
    (&["version", "expectversion", "expectedversion"], "expect.version"),
    (&["unmodifiedsince", "ifunmodifiedsince"], "expect.unmodifiedSince"),
    (&["useraccess", "access"], "userAccess"),
    (&["r2radmin"], "userAccess.r2RAdmin"),
    (&["r2renabled"], "userAccess.r2REnabled"),
    (&["r2rreadonly"], "userAccess.r2RReadOnly"),
    (&["accessclose"], "userAccess.accessClose"),
    (&["accesscompliance"], "userAccess.accessCompliance"),
    (&["lockedout", "locked", "lock", "islocked", "disabled", "inactive", "suspended", "blocked"], "lockedOut"),
    (
        &["active", "isactive", "enabled", "isenabled", "accountenabled", "status"],
        "lockedOut, which is true for no access",
    ),
];

/// A name without its case, spaces, `_` and `-`.
pub fn simplify(name: &str) -> String {
    name.chars().filter(|c| !c.is_whitespace() && !matches!(c, '_' | '-')).flat_map(char::to_lowercase).collect()
}

pub fn suggest(path: &str) -> Option<&'static str> {
    let sent = simplify(Some(last_part(path)).filter(|name| name.len() < 64)?);
    let typos = if sent.len() < 9 { 1 } else { 2 };
    let is_typo_of = |name: &str| {
        name.len().abs_diff(sent.len()) <= typos && name.len() > 4 && strsim::osa_distance(name, &sent) <= typos
    };
    let exact = FIELDS.iter().find(|(names, _)| names.contains(&sent.as_str()));
    let found = exact.or_else(|| FIELDS.iter().find(|(names, _)| names.first().is_some_and(|name| is_typo_of(name))));
    found.map(|(_, meant)| *meant)
}
