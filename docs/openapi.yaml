openapi: 3.1.0
info:
  title: bulk-users
  version: 0.5.0
  description: |
    Updates up to 1000 existing users in one request, with a result for each.

    This document gives the form that clients should send. The server also reads looser forms
    (names in any case, padded text, a single record without its array); see api.md.
    Later versions may add keys to any object of an answer.
servers:
  - url: http://127.0.0.1:8080
    description: usersctl serve
security:
  - bearer: []
paths:
  /users:
    put:
      operationId: updateUsers
      summary: Update existing users
      description: |
        **From a generated client, always pass `ignoreNulls=true`.** Such clients send `null` for what you have not
        set, and without it `null` clears optional text, the program admin role included. The generated PowerShell
        client sends `""` instead, which clears the text either way, so use `Invoke-RestMethod` there.

        Each record succeeds or fails alone, so read `failedResults` even when the status is 200.
        You can send a request again. That overrides any change that someone else has made to the same fields in
        between, unless your records have `expect`.
      parameters:
        - name: dryRun
          in: query
          description: Answer as the real call would now, and write nothing.
          schema:
            type: boolean
        - name: partial
          in: query
          description: Require only `userName` in each record. A required field may then be left out, but not cleared.
          schema:
            type: boolean
        - name: strict
          in: query
          description: >-
            Fail a record that has an unknown field, an `id` that is not the user's, or an `expect.unmodifiedSince`
            more than five minutes ahead. Without it, these are warnings.
          schema:
            type: boolean
        - name: showValues
          in: query
          description: Add `changes`, with the old and new value of every field that changes, to each result.
          schema:
            type: boolean
        - name: runId
          in: query
          description: Your own name for a series of requests. It is stored with each write, for `expect.runId` and the history.
          schema:
            type: string
            pattern: "^[A-Za-z0-9]{1,16}$"
        - name: maxChanges
          in: query
          description: Write nothing if the request would change more users than this, in any field. Overrides the stack's limit.
          schema:
            type: integer
            minimum: 0
        - name: maxAccessChanges
          in: query
          description: Write nothing if the request would change the access of more users than this. Overrides the stack's limit.
          schema:
            type: integer
            minimum: 0
        - name: maxFailures
          in: query
          description: Write nothing if more records than this would fail. 0 means all or none.
          schema:
            type: integer
            minimum: 0
        - name: ignoreNulls
          in: query
          description: >-
            Count a key whose value is `null` as left out, anywhere in a record, `name` and `expect` included.
            `""` and `[]` still clear.
          schema:
            type: boolean
      requestBody:
        required: true
        description: At most 6 MB. A record may be at most 131072 bytes long and 32 levels deep.
        content:
          application/json:
            schema:
              type: array
              minItems: 1
              maxItems: 1000
              items:
                $ref: "#/components/schemas/UserRecord"
            example:
              - userName: testuser1
                name: { firstName: Test, lastName: One, displayName: Test One }
                email: sample1@localhost.local
                departmentId: SALES
                roles:
                  - { type: Close, value: CloseAdmin }
                userAccess: { accessClose: true }
              - userName: testuser2
                name: { firstName: Sample, lastName: Two, displayName: Sample Two }
                email: sample2@localhost.local
                departmentId: LEGAL
      responses:
        "200":
          description: At least one record succeeded.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Aggregate"
              example:
                requestId: 8f1c2a6e-5b0d-4c7a-9e3f-2d4b6a8c0e1f
                accessChanges: 1
                totalProcessed: 2
                successCount: 1
                failureCount: 1
                successResults:
                  - id: f1666d0e-b1ff-4367-b678-ca711623715c
                    action: Updated
                    username: testuser1
                    changedFields: [departmentId, name.displayName, name.firstName, roles, userAccess.accessClose]
                    version: 2
                    access:
                      roles: { old: [], new: ["Close:CloseAdmin"] }
                      userAccess.accessClose: { old: false, new: true }
                failedResults:
                  - index: 1
                    username: testuser2
                    messages: ["Invalid value for DepartmentId. Allowable values: ENG, SALES."]
                    errors:
                      - code: notInCatalog
                        field: departmentId
                        message: "Invalid value for DepartmentId. Allowable values: ENG, SALES."
                sucessCount: 1
                failureResults:
                  - index: 1
                    username: testuser2
                    messages: ["Invalid value for DepartmentId. Allowable values: ENG, SALES."]
                    errors:
                      - code: notInCatalog
                        field: departmentId
                        message: "Invalid value for DepartmentId. Allowable values: ENG, SALES."
        "400":
          description: >-
            Every record failed and none is retryable. Or the request as a whole is unusable, and then
            `totalProcessed` is 0 and the one failure names the cause.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Aggregate"
        "401":
          description: No token (code 900902) or a bad one (900901).
          headers:
            WWW-Authenticate:
              required: true
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Problem"
              example:
                code: "900901"
                message: Invalid Credentials
                description: "The token was refused: it has expired."
        "403":
          description: A good token without the role (code 900910).
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Problem"
        "404":
          description: Another path.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Problem"
        "405":
          description: Another method.
          headers:
            Allow:
              required: true
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Problem"
        "409":
          description: >-
            The request exceeded a limit, and nothing was written. `held` says which. Records with errors keep them,
            and the others fail with the code `held`.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Aggregate"
        "413":
          description: The body is over 6 MB. On AWS the gateway refuses it first, with a body of its own.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Aggregate"
        "415":
          description: The charset or the content encoding is not supported.
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Aggregate"
        "429":
          description: The gateway is throttling requests. The body is its own, and nothing was written.
        "503":
          description: No record succeeded and some are retryable, or the token's keys cannot be fetched.
          headers:
            Retry-After:
              required: true
              description: Seconds to wait.
              schema:
                type: integer
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Aggregate"
components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: >-
        An access token with an asymmetric signature. The role (`UserAdmin` unless configured) must stand in
        the claim that the stack names; see identity-providers.md.
  schemas:
    UserRecord:
      type: object
      description: >-
        Without `partial=true`, `email` and `name`, with `firstName`, `lastName` and `displayName`, are required too.
        A field that is absent keeps its stored value. `""` clears optional text; for `null`, see the operation.
        Lengths count characters, after trimming and NFC.
      required: [userName]
      properties:
        userName:
          type: string
          minLength: 1
          maxLength: 256
          description: Finds the user, ignoring case. Never changes.
        name:
          $ref: "#/components/schemas/Name"
        email:
          type: string
          maxLength: 128
          pattern: '^[_A-Za-z0-9+-]+(\.[_A-Za-z0-9-]+)*@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)*(\.[A-Za-z]{2,})$'
          description: Unique ignoring case, judged by the state after the request.
        phoneNumber:
          type: [string, "null"]
          maxLength: 20
        departmentId:
          type: [string, "null"]
          maxLength: 15
          description: A department in the catalog.
        locationId:
          type: [string, "null"]
          maxLength: 15
          description: A location in the catalog.
        programAdminRoleId:
          type: [string, "null"]
          maxLength: 15
          description: A program admin role in the catalog. Also read as `programAdminId`.
        roles:
          type: [array, "null"]
          description: Replaces the user's roles, and `[]` removes them all. `null` keeps them.
          items:
            $ref: "#/components/schemas/Role"
        addRoles:
          type: [array, "null"]
          description: Added to `roles` if that is sent, and else to the stored roles at the moment of the write.
          items:
            $ref: "#/components/schemas/Role"
        removeRoles:
          type: [array, "null"]
          description: Removed from the same roles that `addRoles` is added to. A role in both lists fails the record.
          items:
            $ref: "#/components/schemas/Role"
        userAccess:
          $ref: "#/components/schemas/UserAccess"
        lockedOut:
          type: [boolean, "null"]
        expect:
          $ref: "#/components/schemas/Expect"
    Expect:
      type: [object, "null"]
      description: Preconditions, which hold at the moment of the write. A record that changes nothing is never `stale`.
      additionalProperties: false
      properties:
        id:
          type: string
          minLength: 1
          description: Fails with `wrongUser` if the stored id differs.
        version:
          type: integer
          minimum: 0
          description: Fails with `stale` if the stored version differs.
        unmodifiedSince:
          type: string
          format: date-time
          minLength: 20
          description: Fails with `stale` if `updatedAt` is later.
        runId:
          type: string
          pattern: "^[A-Za-z0-9]{1,16}$"
          description: Fails with `stale` unless the user's last write was sent with this `runId`.
    Name:
      type: object
      description: >-
        Without `partial=true`, all but `middleName` are required.
        First and last names take Unicode word characters, white space, `'` and `-`. Their pattern is exact for
        ASCII and looser beyond it, so that it means the same in every language's regular expressions.
      properties:
        firstName:
          type: string
          maxLength: 32
          pattern: '^([-''_A-Za-z0-9 \t\n\v\f\r]|[^\x00-\x7F\u2010-\u2027])+$'
        middleName:
          type: [string, "null"]
          maxLength: 32
        lastName:
          type: string
          maxLength: 32
          pattern: '^([-''_A-Za-z0-9 \t\n\v\f\r]|[^\x00-\x7F\u2010-\u2027])+$'
        displayName:
          type: string
          minLength: 1
          maxLength: 50
    Role:
      type: object
      required: [type, value]
      properties:
        type:
          type: string
          enum: [Certification, Close, JournalEntry]
        value:
          type: string
          minLength: 1
          description: A role in the catalog under that type.
    UserAccess:
      type: [object, "null"]
      description: A flag that is absent or `null` keeps its stored value.
      properties:
        r2RReadOnly:
          type: [boolean, "null"]
        r2RAdmin:
          type: [boolean, "null"]
        r2REnabled:
          type: [boolean, "null"]
        accessClose:
          type: [boolean, "null"]
        accessCompliance:
          type: [boolean, "null"]
    Aggregate:
      type: object
      additionalProperties: true
      required:
        [requestId, totalProcessed, successCount, failureCount, accessChanges, successResults, failedResults, sucessCount,
         failureResults]
      properties:
        requestId:
          type: string
          description: Identifies the request in the log and in the history.
        accessChanges:
          type: integer
          minimum: 0
          description: How many users' access the request changed, or would change.
        maxAccessChanges:
          type: integer
          minimum: 0
          description: The limit that applied to the request, if there was one.
        maxChanges:
          type: integer
          minimum: 0
          description: The limit that applied to the request, if there was one.
        held:
          $ref: "#/components/schemas/Held"
        totalProcessed:
          type: integer
          minimum: 0
          maximum: 1000
        successCount:
          type: integer
          minimum: 0
        failureCount:
          type: integer
          minimum: 0
        successResults:
          type: array
          description: In request order.
          items:
            $ref: "#/components/schemas/Success"
        failedResults:
          type: array
          description: In request order.
          items:
            $ref: "#/components/schemas/Failure"
        sucessCount:
          type: integer
          minimum: 0
          description: The same as `successCount`, misspelt as in the published examples.
        failureResults:
          type: array
          description: The same as `failedResults`.
          items:
            $ref: "#/components/schemas/Failure"
        dryRun:
          type: boolean
          description: Present, and true, on a dry run.
    Held:
      type: object
      additionalProperties: true
      required: [limit, allowed, found]
      properties:
        limit:
          type: string
          examples: [maxAccessChanges, maxChanges, maxFailures]
        allowed:
          type: integer
        found:
          type: integer
    AccessChange:
      type: object
      additionalProperties: true
      required: [old, new]
      properties:
        old:
          description: A boolean for a flag or `lockedOut`, a list of `Type:Value` for `roles`, and else text or `null`.
        new:
          description: In the same form as `old`.
    Success:
      type: object
      additionalProperties: true
      required: [id, action, username, changedFields, version]
      properties:
        id:
          type: string
        action:
          type: string
          enum: [Updated]
        username:
          type: string
          description: The record's `userName`, as it was sent.
        changedFields:
          type: array
          description: Sorted paths, such as `name.lastName`. Empty if the record changed nothing.
          items:
            type: string
        version:
          type: integer
          description: The user's version afterwards.
        access:
          type: object
          description: >-
            The old and new value of each field of access that changed, by the field's path. It is `{}` where the answer would
            otherwise exceed 6 MB.
          additionalProperties:
            $ref: "#/components/schemas/AccessChange"
        changes:
          type: object
          description: >-
            Only with `showValues=true`. The old and new value of every field that changed, by its path. It is `{}`
            where the answer would otherwise exceed 6 MB.
          additionalProperties:
            $ref: "#/components/schemas/AccessChange"
        warnings:
          type: array
          description: What was ignored, or stored though it looks wrong. Present only when there is something.
          minItems: 1
          items:
            type: string
    Failure:
      type: object
      additionalProperties: true
      required: [index, username, messages, errors]
      properties:
        index:
          type: [integer, "null"]
          minimum: 0
          description: The record's position from 0, or `null` if the failure is the whole request's.
        username:
          type: [string, "null"]
          description: The record's `userName` as it was sent, or `null` if there was none.
        messages:
          type: array
          minItems: 1
          items:
            type: string
        errors:
          type: array
          description: The same messages in the same order, each with a code.
          minItems: 1
          items:
            $ref: "#/components/schemas/RecordError"
        access:
          type: object
          description: In a 409, the change of access that was held, in the same form as a success's.
          additionalProperties:
            $ref: "#/components/schemas/AccessChange"
        changes:
          type: object
          description: Only with `showValues=true`. The changes that were held, in the same form as a success's.
          additionalProperties:
            $ref: "#/components/schemas/AccessChange"
        retryable:
          type: boolean
          description: Present, and true, when the failure is not the record's fault.
    RecordError:
      type: object
      additionalProperties: true
      required: [code, field, message]
      properties:
        code:
          type: string
          description: One of the codes in api.md. It is no enum, because later versions add codes.
          examples: [required, notInCatalog, emailTaken]
        field:
          type: [string, "null"]
          description: The path, as `changedFields` spells it.
        message:
          type: string
        holder:
          type: string
          description: With `emailTaken`, the `userName` of the email's holder, in lower case.
    Problem:
      type: object
      additionalProperties: true
      required: [code, message, description]
      properties:
        code:
          type: string
        message:
          type: string
        description:
          type: string
