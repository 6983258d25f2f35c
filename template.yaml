AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: "bulk-users: PUT /users on Lambda and DynamoDB"

Parameters:
  AuthIssuer:
    Type: String
    MinLength: 1
    Description: The iss that tokens must carry.
  AuthAudience:
    Type: String
    MinLength: 1
    Description: The aud that tokens must carry, or for Cognito the app client's id. A JSON list admits several.
  AuthJwks:
    Type: String
    Default: ""
    Description: The issuer's key set as JSON, or its https URL. Leave it empty for OIDC discovery.
  AuthRole:
    Type: String
    Default: UserAdmin
    MinLength: 1
    Description: The role, group, permission or scope that may update users. A JSON list admits several.
  AuthRoleClaim:
    Type: String
    Default: ""
    Description: >-
      The only claim that can grant the role, as a name, a dotted path or a JSON list of them. Set it: if it is
      empty, a scope counts too.
  AuthCallerClaim:
    Type: String
    Default: ""
    Description: The claim that names the caller. If it is empty, the first of sub, client_id, azp, upn and appid.
  MaxAccessChanges:
    Type: String
    Default: ""
    AllowedPattern: "^[0-9]{0,9}$"
    ConstraintDescription: must be a whole number, or empty for no limit
    Description: >-
      A request that would change the access of more users than this is held, and more such changes in an hour set
      off an alarm. Empty is no limit.
  MaxChanges:
    Type: String
    Default: ""
    AllowedPattern: "^[0-9]{0,9}$"
    ConstraintDescription: must be a whole number, or empty for no limit
    Description: A request that would change more users than this, in any field, is held. Empty is no limit.
  AlarmEmail:
    Type: String
    Default: ""
    Description: Who is told of an alarm, once they have confirmed the subscription. If it is empty, nobody.
  LogRetentionDays:
    Type: Number
    Default: 400
    # The only values that CloudWatch Logs takes.
    AllowedValues: [1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653]
    Description: The function's log says who changed which fields, so the default outlasts a financial year.
  ExistingTable:
    Type: String
    Default: ""
    # It becomes part of the policy's ARN, where a * would match other tables.
    AllowedPattern: "^([A-Za-z0-9_.-]{3,255})?$"
    ConstraintDescription: must be a table's name, or empty for the stack's own table
    Description: >-
      The name of a table in this account and region to use instead of the stack's own, such as a restored one. The
      stack keeps its own table either way.
  MemorySize:
    Type: Number
    # Chosen for its CPU, 0.58 of a core: 128 MB would do, unless users have hundreds of roles. See docs/performance.md.
    Default: 1024
    MinValue: 128
    MaxValue: 10240
    Description: The function's memory in MB, which also sets its share of a CPU. Many new accounts allow only 512.
  VendedAccessLog:
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
    Description: >-
      Keeps the access log under /aws/vendedlogs/, without which a first deploy can fail in a much-used account. To
      change it later replaces the access log with an empty one.

Conditions:
  HasVendedAccessLog: !Equals [!Ref VendedAccessLog, "true"]
  HasExistingTable: !Not [!Equals [!Ref ExistingTable, ""]]
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]
  HasMaxAccessChanges: !Not [!Equals [!Ref MaxAccessChanges, ""]]

Resources:
  UpdateUsers:
    Type: AWS::Serverless::Function
    Metadata:
      BuildMethod: rust-cargolambda
      BuildProperties:
        Binary: update-users
    Properties:
      CodeUri: .
      Handler: bootstrap
      Runtime: provided.al2023
      # On arm64 Linux, sam build compiles for the host, so set this to arm64 there.
      Architectures: [x86_64]
      MemorySize: !Ref MemorySize
      # Under the gateway's 29 or 30 s. The handler stops work at 25 s and answers.
      Timeout: 28
      LoggingConfig:
        LogGroup: !Ref FunctionLog
      Environment:
        Variables:
          TABLE_NAME: !If [HasExistingTable, !Ref ExistingTable, !Ref Table]
          AUTH_ISSUER: !Ref AuthIssuer
          AUTH_AUDIENCE: !Ref AuthAudience
          AUTH_JWKS: !Ref AuthJwks
          AUTH_ROLE: !Ref AuthRole
          AUTH_ROLE_CLAIM: !Ref AuthRoleClaim
          AUTH_CALLER_CLAIM: !Ref AuthCallerClaim
          MAX_ACCESS_CHANGES: !Ref MaxAccessChanges
          MAX_CHANGES: !Ref MaxChanges
          # Empty counts as unset. It is declared so that sam local can override it.
          AWS_ENDPOINT_URL_DYNAMODB: ""
      Policies:
        - Statement:
            - Effect: Allow
              Resource: !If
                - HasExistingTable
                - !Sub arn:${AWS::Partition}:dynamodb:${AWS::Region}:${AWS::AccountId}:table/${ExistingTable}
                - !GetAtt Table.Arn
              Action:
                - dynamodb:BatchGetItem
                - dynamodb:PartiQLUpdate
                # A transaction is authorized by the actions inside it.
                - dynamodb:DeleteItem
                - dynamodb:PutItem
                - dynamodb:UpdateItem
      Events:
        PutUsers:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api
            Method: PUT
            Path: /users
        # Lets the function give its own 404 and 405.
        EverythingElse:
          Type: HttpApi
          Properties:
            ApiId: !Ref Api

  Api:
    Type: AWS::Serverless::HttpApi
    Properties:
      # One request can carry 1000 writes, so a few a second already fill a new table's capacity.
      DefaultRouteSettings:
        ThrottlingRateLimit: 10
        ThrottlingBurstLimit: 20
      AccessLogSettings:
        DestinationArn: !GetAtt AccessLog.Arn
        Format: >-
          {"gatewayRequestId":"$context.requestId","time":"$context.requestTime","ip":"$context.identity.sourceIp",
          "route":"$context.routeKey","status":"$context.status","latencyMs":"$context.responseLatency",
          "error":"$context.integrationErrorMessage","requestId":"$context.awsEndpointRequestId"}

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      DeletionProtectionEnabled: true
      AttributeDefinitions:
        - AttributeName: pk
          AttributeType: S
      KeySchema:
        - AttributeName: pk
          KeyType: HASH
      SSESpecification:
        SSEEnabled: true
      PointInTimeRecoverySpecification:
        PointInTimeRecoveryEnabled: true

  FunctionLog:
    Type: AWS::Logs::LogGroup
    DeletionPolicy: Retain
    UpdateReplacePolicy: Retain
    Properties:
      RetentionInDays: !Ref LogRetentionDays

  AccessLog:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !If
        - HasVendedAccessLog
        - !Sub /aws/vendedlogs/bulk-users/${AWS::StackName}-access
        - !Ref AWS::NoValue
      RetentionInDays: !Ref LogRetentionDays

  AlarmTopic:
    Type: AWS::SNS::Topic
    Condition: HasAlarmEmail
    Properties:
      Subscription: [{ Protocol: email, Endpoint: !Ref AlarmEmail }]

  # To Lambda, a 503, a retryable failure and a held or refused request are successes, so they are counted from the log.
  UnavailableFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref FunctionLog
      FilterPattern: '{ $.message = "request finished" && $.status = 503 }'
      MetricTransformations:
        - { MetricNamespace: !Sub "bulk-users/${AWS::StackName}", MetricName: Unavailable, MetricValue: "1" }

  RetryableFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref FunctionLog
      FilterPattern: '{ $.message = "request finished" && $.retryable > 0 }'
      MetricTransformations:
        - { MetricNamespace: !Sub "bulk-users/${AWS::StackName}", MetricName: Retryable, MetricValue: "1" }

  HeldFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref FunctionLog
      FilterPattern: '{ $.message = "request finished" && $.holds > 0 && $.dryRun IS FALSE }'
      MetricTransformations:
        - { MetricNamespace: !Sub "bulk-users/${AWS::StackName}", MetricName: Held, MetricValue: "1" }

  RefusedFilter:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref FunctionLog
      FilterPattern: '{ $.message = "request finished" && $.feedRefused > 0 }'
      MetricTransformations:
        - { MetricNamespace: !Sub "bulk-users/${AWS::StackName}", MetricName: Refused, MetricValue: "1" }

  # A 409 and a dry run log the changes that they would have made.
  AccessChangesFilter:
    Type: AWS::Logs::MetricFilter
    Condition: HasMaxAccessChanges
    Properties:
      LogGroupName: !Ref FunctionLog
      FilterPattern: '{ $.message = "request finished" && $.status = 200 && $.accessChanges > 0 && $.dryRun IS FALSE }'
      MetricTransformations:
        - { MetricNamespace: !Sub "bulk-users/${AWS::StackName}", MetricName: AccessChanges, MetricValue: $.accessChanges }

  UnavailableAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request got a 503. Read the cause in the log line with the level ERROR.
      Namespace: !Sub bulk-users/${AWS::StackName}
      MetricName: Unavailable
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

  RetryableAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request left records undone. Check that the caller sent them again.
      Namespace: !Sub bulk-users/${AWS::StackName}
      MetricName: Retryable
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

  HeldAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A limit held a request, or some of its records. Check the feed before you raise the limit.
      Namespace: !Sub bulk-users/${AWS::StackName}
      MetricName: Held
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

  RefusedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: >-
        A signed token, a whole request or a write was refused, so leavers may be keeping their access. Find the log
        line with feedRefused, and read its status, refusal and errorCodes.
      Namespace: !Sub bulk-users/${AWS::StackName}
      MetricName: Refused
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

  # The limit holds one request at a time, so it never sees a feed that sends each record alone.
  AccessChangesAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: HasMaxAccessChanges
    Properties:
      AlarmDescription: >-
        More changes of access were made in an hour than MaxAccessChanges. See them with usersctl history, and put a
        bad feed back with usersctl undo.
      Namespace: !Sub bulk-users/${AWS::StackName}
      MetricName: AccessChanges
      Statistic: Sum
      Period: 3600
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: !Ref MaxAccessChanges
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

  ErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The function crashed, timed out or could not start. Read the end of its log.
      Namespace: AWS/Lambda
      MetricName: Errors
      Dimensions: [{ Name: FunctionName, Value: !Ref UpdateUsers }]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

  ThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda refused to run the function. Check the account's concurrency.
      Namespace: AWS/Lambda
      MetricName: Throttles
      Dimensions: [{ Name: FunctionName, Value: !Ref UpdateUsers }]
      Statistic: Sum
      Period: 60
      EvaluationPeriods: 1
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      TreatMissingData: notBreaching
      AlarmActions: !If [HasAlarmEmail, [!Ref AlarmTopic], []]

Outputs:
  Url:
    Description: Where to send PUT requests.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/users
  TableName:
    Description: The table that the function uses, for usersctl --table.
    Value: !If [HasExistingTable, !Ref ExistingTable, !Ref Table]
