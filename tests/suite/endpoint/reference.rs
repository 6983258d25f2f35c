//! The examples in the endpoint's published description.

use serde_json::json;

use crate::support::*;

const REQUEST: &str = include_str!("reference-request.json");

#[tokio::test]
async fn the_request_example_updates_both_users_and_keeps_what_it_leaves_out() {
    let mut app = App::with_directory(&sample()).await;
    let answer = app.function.invoke(&event(REQUEST)).await;

    let granted = json!({"old": false, "new": true});
    let successes = json!([
        {"id": "f1666d0e-b1ff-4367-b678-ca711623715c", "action": "Updated", "username": "testuser1", "changedFields": [
            "departmentId", "email", "locationId", "name.displayName", "name.firstName", "name.lastName", "name.middleName",
            "phoneNumber", "programAdminRoleId", "roles", "userAccess.accessClose", "userAccess.accessCompliance",
            "userAccess.r2REnabled", "userAccess.r2RReadOnly",
        ], "version": 2, "access": {
            "programAdminRoleId": {"old": null, "new": "Admin"},
            "roles": {"old": [], "new": ["Certification:ProgramAdmin", "Certification:Reconciler", "Close:CloseAdmin", "JournalEntry:Preparer"]},
            "userAccess.accessClose": granted, "userAccess.accessCompliance": granted,
            "userAccess.r2REnabled": granted, "userAccess.r2RReadOnly": granted,
        }},
        {"id": "b8c7fd11-10b5-454d-93a4-c854fcdaae81", "action": "Updated", "username": "testuser2", "changedFields": [
            "email", "name.displayName", "name.firstName", "name.lastName", "name.middleName",
        ], "version": 2},
    ]);
    let expected = json!({
        "requestId": "request-1", "accessChanges": 1, "totalProcessed": 2, "successCount": 2, "sucessCount": 2, "failureCount": 0,
        "successResults": successes, "failedResults": [], "failureResults": [],
    });
    assert_eq!((answer.status, answer.body), (200, expected));

    app.table.assert_consistent().await;
    let users = &app.export().await["users"];
    let first = json!({
        "id": "f1666d0e-b1ff-4367-b678-ca711623715c",
        "userName": "testuser1",
        "name": {"firstName": "Test", "middleName": "A", "lastName": "User1", "displayName": "Test User1"},
        "email": "testuser1@localhost.local",
        "phoneNumber": "555-555-5555",
        "departmentId": "SALES",
        "locationId": "Americas",
        "programAdminRoleId": "Admin",
        "roles": [
            {"type": "Certification", "value": "ProgramAdmin"},
            {"type": "Certification", "value": "Reconciler"},
            {"type": "Close", "value": "CloseAdmin"},
            {"type": "JournalEntry", "value": "Preparer"},
        ],
        "userAccess": {
            "r2RAdmin": false, "r2REnabled": true, "r2RReadOnly": true, "accessClose": true, "accessCompliance": true,
            "accessAutomation": false, "accessCertification": true, "accessComplete": false, "accessOperationalMatching": false,
        },
        "lockedOut": false,
        "updatedAt": users[0]["updatedAt"].as_str().unwrap(),
        "updatedBy": "hr-sync",
    });
    assert_eq!(users[0], first);
    assert_eq!(users[1]["email"], "testuser2@localhost.local");
    assert_eq!(users[1]["lockedOut"], true);
    assert_eq!(
        users[1]["roles"],
        json!([{"type": "Close", "value": "Admin"}])
    );
}

#[tokio::test]
async fn the_400_example_is_reproduced() {
    let mut app = App::with_directory(&sample()).await;
    let mut records: serde_json::Value = REQUEST.parse().unwrap();
    records[0]["departmentId"] = "HR".into();
    records[1]["locationId"] = "Mars".into();
    let answer = app.put(records).await;

    let department = "Invalid value for DepartmentId. Allowable values: ENG, SALES.";
    let location = "Invalid value for LocationId. Allowable values: Americas, APAC, CON, Corporate, EMEA, Europe.";
    let failures = json!([
        failure(
            json!(0),
            json!("testuser1"),
            "notInCatalog",
            Some("departmentId"),
            department
        ),
        failure(
            json!(1),
            json!("testuser2"),
            "notInCatalog",
            Some("locationId"),
            location
        ),
    ]);
    let expected = json!({
        "requestId": "request-1", "accessChanges": 0, "totalProcessed": 2, "successCount": 0, "sucessCount": 0, "failureCount": 2,
        "successResults": [], "failedResults": failures, "failureResults": failures,
    });
    assert_eq!((answer.status, answer.body), (400, expected));
}
